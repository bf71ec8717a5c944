package iq

import (
	"path/filepath"
	"regexp"
	"strings"

	"crnode/unit"
)

var (
	gqrxName    = regexp.MustCompile(`gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	nameBreak   = regexp.MustCompile(`[_\- ()@+]+`)
	centerToken = regexp.MustCompile(`^\d+(\.\d+)?(m|[kmg]?hz)$`)
	rateToken   = regexp.MustCompile(`^\d+(\.\d+)?(k|[kmg]?sps)$`)
)

// infoFromName reads gqrx's names, and rtl_433's convention, which SDR# and SDR++ fit too: a word
// ending in M or Hz is the centre, and one ending in k or sps is the rate. Two words that disagree
// leave the value unknown.
func infoFromName(name string) (info Info) {
	name = strings.ToLower(name)
	extension := filepath.Ext(name)
	info.Format, _ = ParseFormat(strings.TrimPrefix(extension, "."))
	if parts := gqrxName.FindStringSubmatch(name); parts != nil {
		gqrx := Info{Format: Format{kind: 'f', width: 4}}
		gqrx.Center, _ = unit.ParseHertz(parts[1])
		gqrx.Rate, _ = unit.ParseHertz(parts[2])
		return info.or(gqrx)
	}
	words := nameBreak.Split(strings.TrimSuffix(name, extension), -1)
	info.Center, info.Rate = onlyValue(words, centerToken), onlyValue(words, rateToken)
	return info
}

func onlyValue(words []string, pattern *regexp.Regexp) (value unit.Hertz) {
	for _, word := range words {
		if !pattern.MatchString(word) {
			continue
		}
		v, _ := unit.ParseHertz(word)
		if value != 0 && v != value {
			return 0
		}
		value = v
	}
	return value
}
