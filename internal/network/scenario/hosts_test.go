package scenario_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"crnode/internal/network/scenario"
	"crnode/test/testenv"
)

// From a there are two ways to c, of two hops and of three.
const mesh = `slot = { duration = "10ms", sensing = "1ms", packet_bits = 64 }
band = [{ name = "b", availability = 1 }]
host = [
  { name = "a", ssh = "pi@lab1", rx = "rtlsdr://0", tx = "soapy://driver=hackrf", allow = ["868MHz-868.6MHz@1%", "433MHz-434MHz"], calibration = "a.json", address = "10.78.0.1/24" },
  { name = "b", rx = "rtlsdr://1", udp = "192.168.1.2", full_duplex = true },
  { name = "c", ssh = "ssh://lab3:2222", address = "10.78.0.3/24", system_clock = "50us" },
  { name = "d" },
]
user = [
  { name = "bd", from = "b", to = "d", success = 1 },
  { name = "dc", from = "d", to = "c", success = 1 },
  { name = "ab", from = "a", to = "b", success = 1, arrival_rate = 0.05 },
  { name = "bc", from = "b", to = "c", success = 1 },
  { name = "alone", success = 1, arrival_rate = 0.5 },
]
flow = [{ from = "a", to = "c", arrival_rate = 0.25 }, { from = "b", to = "c", arrival_rate = 0.125 }]
change = [{ slot = 10, user = "ab", arrival_rate = 0.25, success = 0.5 }]
`

func TestEachHopCarriesTheFlowsThatCrossIt(t *testing.T) {
	s := testenv.Must(parse(mesh))
	for i, want := range [][]float64{{0, 0, 0.3, 0.375, 0.5}, {0, 0, 0.5, 0.375, 0.5}} {
		for k, u := range s.Phases()[i].Users {
			testenv.Near(t, u.Name, u.ArrivalRate, want[k], 1e-12)
		}
	}
	if carries := s.CarriesIP(); !slices.Equal(carries, []bool{false, false, true, true, false}) || s.Phases()[1].Users[2].Success[0] != 0.5 {
		t.Error(carries, s.Changes)
	}
}

func TestAMeshIsWrittenAsItWasRead(t *testing.T) {
	s := testenv.Must(parse(mesh))
	again := testenv.Must(parse(string(testenv.Must(s.Files("lab.toml"))["lab.toml"])))
	for _, one := range []*scenario.Scenario{s, again} {
		one.Radio.Place, one.Bands[0].Place, one.Scheduler.EvenlyPlace = "", "", ""
		for i := range one.Hosts {
			one.Hosts[i].Place = ""
		}
		for k := range one.Users {
			one.Users[k].Place = ""
		}
	}
	if !reflect.DeepEqual(s, again) {
		t.Errorf("%+v became %+v", s, again)
	}
}

func TestMistakesInAMeshAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{`"pi@lab1"`, `"-oProxyCommand=true"`, "lab.toml:4: ssh must be like"},
		{`"pi@lab1"`, `"pi@-lab1"`, "ssh must be like"},
		{`"pi@lab1"`, `"lab1; true"`, "ssh must be like"},
		{`"pi@lab1"`, `"$(true)"`, "ssh must be like"},
		{`{ name = "d" }`, `{ name = "d", transmit = true }`, "--transmit on the command line"},
		{`{ name = "d" }`, `{ name = "a" }`, "duplicate host"},
		{`{ name = "d" }`, `{ name = "d", tx = "soapy://" }`, "without listening first"},
		{`{ name = "d" }`, `{ name = "d", rx = "x", tx = "y" }`, "frequencies that you allow"},
		{`rx = "rtlsdr://1",`, ``, `host "b" has no rx`},
		{`"10.78.0.3/24"`, `"10.78.0.3"`, "with its prefix"},
		{`"10.78.0.3/24"`, `"10.78.0.1/16"`, `host "a" has the same address`},
		{`"10.78.0.3/24"`, `"127.0.0.3/8"`, "cannot be a host's address"},
		{`"192.168.1.2"`, `"10.78.0.2"`, "lies in the mesh's network"},
		{`"433MHz-434MHz"`, `"433"`, "not a range"},
		{`from = "b", to = "d"`, `from = "b"`, "needs to"},
		{`from = "b", to = "d"`, `from = "b", to = "b"`, "to itself"},
		{`from = "b", to = "d"`, `from = "b", to = "e"`, `"e"`},
		{`{ from = "b", to = "c",`, `{ from = "c", to = "b",`, "no links lead"},
		{`0.125`, `0.9`, "at most 1"},
		{`arrival_rate = 0.25, success`, `arrival_rate = 0.8, success`, "at most 1"},
		{`arrival_rate = 0.05`, `saturated = true`, "is saturated"},
		{`success = 0.5`, `snr_db = 5`, "needs a bandwidth"},
		{`, arrival_rate = 0.25, success = 0.5`, ``, "needs arrival_rate, success or snr_db"},
	} {
		if _, err := parse(strings.Replace(mesh, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: %v is not %q", c[1], err, c[2])
		}
	}
}
