package planner

import (
	"math/rand/v2"

	"crnode/internal/bucket"
	"crnode/scheduler"
)

// guard holds any policy to the hosts' radios, and one that we do not know to the collision caps too.
type guard struct {
	mesh   *scheduler.Mesh // nil unless it binds
	credit []bucket.Bucket // by band
}

// apply takes away the grants that break a rule. Which user keeps its band is a matter of chance. limits may be nil.
func (g *guard) apply(bands scheduler.Assignment, limits []float64, absent []bool, rng *rand.Rand) {
	if g.mesh == nil && limits == nil {
		return
	}
	for j, limit := range limits {
		g.credit[j].Earn(limit)
	}
	for k := range bands {
		if absent[k] {
			bands[k] = scheduler.NoBand
		}
	}
	for i, first := 0, rng.IntN(len(bands)); i < len(bands); i++ {
		k := (first + i) % len(bands)
		switch j := bands[k]; {
		case j == scheduler.NoBand:
		case g.mesh != nil && clashes(g.mesh, bands, k):
			bands[k] = scheduler.NoBand
		case limits == nil || limits[j] == 1:
		case g.credit[j].Empty():
			bands[k] = scheduler.NoBand
		default:
			g.credit[j].Spend()
		}
	}
}

// clashes reports whether a user needs a radio that another with a band has.
func clashes(mesh *scheduler.Mesh, bands scheduler.Assignment, user int) bool {
	for other, band := range bands {
		if band != scheduler.NoBand && mesh.Clash(user, other) {
			return true
		}
	}
	return false
}
