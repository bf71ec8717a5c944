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
  { name = "c", ssh = "ssh://lab3:2222", address = "10.78.0.3/24", subnets = ["192.168.5.0/24"], system_clock = "50us" },
  { name = "d" },
]
user = [
  { name = "bd", from = "b", to = "d", success = 1 },
  { name = "dc", from = "d", to = "c", success = 1 },
  { name = "ab", from = "a", to = "b", success = 1, arrival_rate = 0.05 },
  { name = "bc", from = "b", to = "c", success = 1 },
  { name = "alone", success = 1, arrival_rate = 0.5 },
]
flow = [{ from = "a", to = "c", arrival_rate = 0.25, port = 5001 },
  { from = "b", to = "c", arrival_rate = 0.125, name = "voice", deadline = "80ms", priority = 2, size_bytes = 20, burst_slots = 4, route = ["b", "d", "c"] }]
change = [{ slot = 10, user = "ab", arrival_rate = 0.25, success = 0.5 }, { slot = 20, host = "d", down = true }]
scheduler = { routing = "optimal" }
`

func TestIPTakesTheFewestHops(t *testing.T) {
	s := testenv.Must(parse(mesh))
	if carries := s.CarriesIP(); !slices.Equal(carries, []bool{false, false, true, true, false}) || s.Phases()[1].Users[2].Success[0] != 0.5 {
		t.Error(carries, s.Changes)
	}
}

func TestFlowsAreNamedAfterTheirEnds(t *testing.T) {
	more := `flow = [{ from = "a", to = "c", saturated = true }, { name = "a-c-2", from = "a", to = "b", arrival_rate = 0 }, `
	var names []string
	for _, f := range testenv.Must(parse(strings.Replace(mesh, "flow = [", more, 1))).Flows {
		names = append(names, f.Name)
	}
	if !slices.Equal(names, []string{"a-c", "a-c-2", "a-c-3", "voice"}) {
		t.Error(names)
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
		for i := range one.Flows {
			one.Flows[i].Place = ""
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
		{`from = "a", to = "c", arrival_rate = 0.25, port = 5001`, `from = "c", to = "a", arrival_rate = 0.25`, "no links lead"},
		{`0.25, port`, `1.5, port`, "between 0 and 1"},
		{`0.25, port`, `0.25, saturated = true, port`, "only one of"},
		{`arrival_rate = 0.25, port`, `port`, "needs arrival_rate"},
		{`port = 5001`, `name = "voice"`, "duplicate flow"},
		{`priority = 2`, `port = 9`, "both hosts of the flow need an address"},
		{`priority = 2`, `priority = 0`, "between 1 and"},
		{`"80ms"`, `"8ms"`, "shorter than a slot"},
		{`size_bytes = 20`, `size_bytes = 70000`, "65535"},
		{`["b", "d", "c"]`, `["b", "d"]`, "from the flow's first to its last"},
		{`["b", "d", "c"]`, `"d"`, "from the flow's first to its last"},
		{`["b", "d", "c"]`, `["b", "a", "c"]`, "no link does"},
		{`["b", "d", "c"]`, `["b", "d", "b", "c"]`, "twice"},
		{`"optimal"`, `"optimum"`, "fewest-hops, optimal"},
		{`host = "d", down`, `user = "ab", down`, "for a host's change"},
		{`"192.168.5.0/24"`, `"10.78.0.0/16"`, "overlaps"},
		{`"192.168.5.0/24"`, `"fd00::/64"`, "same IP version"},
		{`{ name = "d" }`, `{ name = "d", subnets = "192.168.6.0/24" }`, "needs an address"},
		{`arrival_rate = 0.05`, `saturated = true`, "has no arrival_rate to change"},
		{`success = 0.5`, `snr_db = 5`, "needs a bandwidth"},
		{`, arrival_rate = 0.25, success = 0.5`, ``, "needs arrival_rate, success or snr_db"},
	} {
		if _, err := parse(strings.Replace(mesh, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: %v is not %q", c[1], err, c[2])
		}
	}
}
