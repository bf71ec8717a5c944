package scheduler_test

import (
	"testing"

	"crnode/test/testenv"
)

func TestMain(m *testing.M) { testenv.Seeded(m) }
