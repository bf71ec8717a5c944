package scheduler_test

import (
	"testing"

	"crnode/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Seeded(m) }
