package scenario

import (
	"fmt"
	"path/filepath"

	"github.com/pelletier/go-toml/v2"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/scheduler"
	"crnode/unit"
)

// written is a scenario in the keys of its file.
type written struct {
	Seed uint64 `toml:"seed"`
	Slot struct {
		Duration   string `toml:"duration"`
		Sensing    string `toml:"sensing"`
		Guard      string `toml:"guard"`
		PacketBits int    `toml:"packet_bits"`
		MaxPackets int    `toml:"max_packets,omitempty"`
		Rounds     int    `toml:"rounds,omitempty"`
	} `toml:"slot"`
	Propagation *writtenPropagation `toml:"propagation,omitempty"`
	Channel     *writtenChannel     `toml:"channel,omitempty"`
	Detector    *writtenDetector    `toml:"detector,omitempty"`
	Scheduler   struct {
		Policy           string `toml:"policy"`
		Learn            bool   `toml:"learn"`
		Routing          string `toml:"routing,omitempty"`
		MemorySlots      int    `toml:"memory_slots,omitempty"`
		HoldSlots        int    `toml:"hold_slots,omitempty"`
		Evenly           *bool  `toml:"evenly"`
		ObservationDelay int    `toml:"observation_delay,omitempty"`
	} `toml:"scheduler"`
	Radio struct {
		SampleRate  unit.Hertz `toml:"sample_rate,omitempty"`
		Latency     string     `toml:"latency"`
		Retune      string     `toml:"retune"`
		CrystalPPM  float64    `toml:"crystal_ppm"`
		DCOffset    float64    `toml:"dc_offset"`
		EightBit    bool       `toml:"eight_bit"`
		Frame       uint8      `toml:"frame,omitempty"`
		DelaySpread string     `toml:"delay_spread,omitempty"`
		Doppler     unit.Hertz `toml:"doppler,omitempty"`
	} `toml:"radio"`
	Bands   []writtenBand   `toml:"band"`
	Users   []writtenUser   `toml:"user"`
	Changes []writtenChange `toml:"change,omitempty"`
	Duties  []writtenDuty   `toml:"duty,omitempty"`
	Hosts   []writtenHost   `toml:"host,omitempty"`
	Flows   []writtenFlow   `toml:"flow,omitempty"`
}

type writtenHost struct {
	Name        string   `toml:"name"`
	SSH         string   `toml:"ssh,omitempty"`
	RX          string   `toml:"rx,omitempty"`
	TX          string   `toml:"tx,omitempty"`
	Allow       []string `toml:"allow,omitempty"`
	Calibration string   `toml:"calibration,omitempty"`
	State       string   `toml:"state,omitempty"`
	SystemClock string   `toml:"system_clock,omitempty"`
	UDP         string   `toml:"udp,omitempty"`
	Address     string   `toml:"address,omitempty"`
	Subnets     []string `toml:"subnets,omitempty"`
	Sudo        bool     `toml:"sudo,omitempty"`
	FullDuplex  bool     `toml:"full_duplex"`
	Sensor      bool     `toml:"sensor,omitempty"`

	Position  writtenPosition   `toml:"position,inline"`
	Power     *unit.Decibel     `toml:"power_dbm"`
	Waypoints []writtenPosition `toml:"waypoints,inline,omitempty"`
	Speed     float64           `toml:"speed,omitempty"`
}

type writtenDuty struct {
	Range  string  `toml:"range"`
	Share  float64 `toml:"share"`
	Window string  `toml:"window"`
}

type writtenDetector struct {
	FalseAlarm float64 `toml:"false_alarm,omitempty"`
	Detection  float64 `toml:"detection,omitempty"`
	Signal     string  `toml:"signal"`
	Fading     bool    `toml:"fading,omitempty"`
	Sensors    int     `toml:"sensors,omitempty"`
	Fusion     string  `toml:"fusion,omitempty"`
}

type writtenChannel struct {
	Capture bool `toml:"capture"`
}

type writtenPrimary struct {
	ArrivalRate float64       `toml:"arrival_rate"`
	SNR         *unit.Decibel `toml:"snr_db"`
}

type writtenActivity struct {
	Availability *float64          `toml:"availability"`
	Primary      *writtenPrimary   `toml:"primary,inline"`
	Markov       *writtenMarkov    `toml:"markov,inline"`
	OnOff        *writtenOnOff     `toml:"on_off,inline"`
	Occupancy    *writtenOccupancy `toml:"occupancy,inline"`
	Hopping      *writtenRoaming   `toml:"hopping,inline"`
	Jammer       *writtenRoaming   `toml:"jammer,inline"`
}

type writtenMarkov struct {
	StayFree   float64 `toml:"stay_free"`
	BecomeFree float64 `toml:"become_free"`
}

type writtenOnOff struct {
	MeanIdle string `toml:"mean_idle"`
	MeanBusy string `toml:"mean_busy"`
}

type writtenOccupancy struct {
	File      string       `toml:"file"`
	Threshold unit.Decibel `toml:"threshold_db"`
}

type writtenBand struct {
	Name      string     `toml:"name"`
	Frequency unit.Hertz `toml:"frequency,omitempty"`
	Bandwidth unit.Hertz `toml:"bandwidth,omitempty"`
	writtenActivity
	Recording    string          `toml:"recording,omitempty"`
	SampleRate   unit.Hertz      `toml:"sample_rate,omitempty"`
	Center       unit.Hertz      `toml:"center,omitempty"`
	Format       string          `toml:"format,omitempty"`
	Calibration  string          `toml:"calibration,omitempty"`
	SensedSNR    *unit.Decibel   `toml:"sensed_snr_db"`
	MaxCollision float64         `toml:"max_collision"`
	Transmitter  *writtenStation `toml:"transmitter,inline"`
	Receiver     *writtenStation `toml:"receiver,inline"`
}

type writtenUser struct {
	Name string `toml:"name"`
	From string `toml:"from,omitempty"`
	To   string `toml:"to,omitempty"`
	writtenTraffic
	Success    []float64      `toml:"success,omitempty"`
	SNR        []unit.Decibel `toml:"snr_db,omitempty"`
	QueueLimit int            `toml:"queue_limit"`
	FixedBand  string         `toml:"fixed_band,omitempty"`
	Priority   int            `toml:"priority,omitempty"`
}

type writtenChange struct {
	Slot        radio.Slot      `toml:"slot"`
	User        string          `toml:"user,omitempty"`
	Band        string          `toml:"band,omitempty"`
	Host        string          `toml:"host,omitempty"`
	Position    writtenPosition `toml:"position,inline"`
	Down        *bool           `toml:"down"`
	ArrivalRate *float64        `toml:"arrival_rate"`
	Success     []float64       `toml:"success,omitempty"`
	SNR         []unit.Decibel  `toml:"snr_db,omitempty"`
	writtenActivity
}

// Files returns, by their names, a file that gives this scenario with every default spelt out, and its
// traces, occupancies and measured paths. Recordings are named by their absolute paths.
func (s *Scenario) Files(name string) (files map[string][]byte, err error) {
	w := written{Seed: s.Seed}
	w.Slot.Duration = s.Slot.Duration.String()
	w.Slot.Sensing = s.Slot.Sensing.String()
	w.Slot.Guard = s.Slot.Guard.String()
	w.Slot.PacketBits = s.Slot.PacketBits
	if d := s.Detector; d != nil {
		w.Detector = &writtenDetector{d.FalseAlarm, d.Detection, signalNames[d.Signal], d.Fading, d.Sensors, d.Fusion()}
	}
	if s.Rounds > 1 {
		w.Slot.Rounds = s.Rounds
	}
	if s.Capture {
		w.Channel = &writtenChannel{Capture: true}
	}
	w.Scheduler.Policy = s.Scheduler.Policy
	w.Scheduler.Learn = s.Scheduler.Learn
	if s.Relays() || s.Propagation != nil || s.Scheduler.Routing != FewestHops {
		w.Scheduler.Routing = s.Scheduler.Routing.String()
	}
	if s.Scheduler.Learn || s.Scheduler.MemorySlots != defaultMemory {
		w.Scheduler.MemorySlots = s.Scheduler.MemorySlots
	}
	w.Scheduler.HoldSlots = s.Scheduler.HoldSlots
	w.Scheduler.ObservationDelay = s.Scheduler.ObservationDelay
	if s.Scheduler.IsOutside() {
		w.Scheduler.Policy = string(scheduler.LP)
	}
	if s.Scheduler.Evenly || s.Scheduler.EvenlyPlace != "" {
		w.Scheduler.Evenly = &s.Scheduler.Evenly
	}
	w.Radio.SampleRate, w.Radio.Latency, w.Radio.Retune = s.Radio.SampleRate, s.Radio.Latency.String(), s.Radio.Retune.String()
	w.Radio.CrystalPPM, w.Radio.DCOffset, w.Radio.EightBit = s.Radio.CrystalPPM, s.Radio.DCOffset, s.Radio.EightBit
	w.Slot.MaxPackets, w.Radio.Frame, w.Radio.Doppler = s.Slot.MaxPackets, uint8(s.Radio.Frame), s.Radio.Doppler
	if s.Radio.DelaySpread > 0 {
		w.Radio.DelaySpread = s.Radio.DelaySpread.String()
	}
	files = map[string][]byte{}
	w.Propagation = s.Propagation.written(files)
	for j, b := range s.Bands {
		w.Bands = append(w.Bands, b.written(files))
		s.writePrimary(&w.Bands[j], b)
	}
	for k, u := range s.Users {
		user := writtenUser{
			Name:           u.Name,
			writtenTraffic: writeTraffic(u.Traffic, u.ArrivalRate, fmt.Sprint("trace-", k+1), files),
			QueueLimit:     u.QueueLimit,
		}
		if s.Propagation == nil {
			user.Success, user.SNR = u.Success, u.SNR
		}
		if u.Ends != nil {
			user.From, user.To = s.Hosts[u.Ends.From].Name, s.Hosts[u.Ends.To].Name
		}
		if u.Priority > 1 {
			user.Priority = u.Priority
		}
		if u.FixedBand != scheduler.NoBand {
			user.FixedBand = s.Bands[u.FixedBand].Name
		}
		w.Users = append(w.Users, user)
	}
	for _, d := range s.Duties {
		w.Duties = append(w.Duties, writtenDuty{d.String(), d.Share, d.Window.String()})
	}
	for _, c := range s.Changes {
		if !c.derived {
			w.Changes = append(w.Changes, c.written(s, files))
		}
	}
	for i, h := range s.Hosts {
		w.Hosts = append(w.Hosts, h.written())
		s.writePlace(&w.Hosts[i], h)
	}
	w.Flows = s.writeFlows(files)
	files[name], err = toml.Marshal(w)
	return files, err
}

// written adds to the files any that it needs. An occupancy's has the states alone, as 1 for busy and 0 for free.
func (a Activity) written(b Band, files map[string][]byte) writtenActivity {
	w := writtenActivity{Markov: (*writtenMarkov)(a.Markov)}
	switch {
	case a.Primary != nil:
		if w.Primary = (&writtenPrimary{ArrivalRate: a.Primary.ArrivalRate}); b.Receiver == nil {
			w.Primary.SNR = &a.Primary.SNR
		}
	case a.Independent():
		w.Availability = &a.Availability
	case a.Jammed():
		w.Jammer = a.Roaming.written()
	case a.Roaming != nil:
		w.Hopping = a.Roaming.written()
	case a.OnOff != nil:
		w.OnOff = &writtenOnOff{a.OnOff.MeanIdle.String(), a.OnOff.MeanBusy.String()}
	case a.Occupancy != nil:
		w.Occupancy = &writtenOccupancy{fmt.Sprintf("occupancy-%d.txt", len(files)+1), 1}
		var text []byte
		for _, busy := range a.Occupancy.Busy {
			state := "0\n"
			if busy {
				state = "1\n"
			}
			text = append(text, state...)
		}
		files[w.Occupancy.File] = text
	}
	return w
}

func (c Change) written(s *Scenario, files map[string][]byte) writtenChange {
	w := writtenChange{Slot: c.Slot, Success: c.Success, SNR: c.SNR}
	if c.Switch != nil {
		w.Host, w.Down = s.Hosts[c.Switch.Host].Name, &c.Switch.Down
		return w
	}
	if c.Move != nil {
		w.Host, w.Position = s.Hosts[c.Move.Host].Name, s.Propagation.writtenPosition(c.Move.To)
		return w
	}
	if c.User < 0 {
		w.Band = s.Bands[c.Band].Name
		w.writtenActivity = c.Activity.written(s.Bands[c.Band], files)
		return w
	}
	w.User = s.Users[c.User].Name
	if !c.OfLink() {
		w.ArrivalRate = &c.ArrivalRate
	}
	return w
}

func (h Host) written() writtenHost {
	w := writtenHost{
		Name:        h.Name,
		SSH:         h.SSH,
		RX:          h.RX,
		TX:          h.TX,
		Calibration: h.Calibration,
		State:       h.State,
		FullDuplex:  h.FullDuplex,
		Sensor:      h.Sensor,
	}
	if h.SSH == "" {
		w.Calibration, w.State = absolute(h.Calibration), absolute(h.State)
	}
	for _, a := range h.Allow {
		w.Allow = append(w.Allow, a.String())
	}
	if h.SystemClock > 0 {
		w.SystemClock = h.SystemClock.String()
	}
	for _, subnet := range h.Subnets {
		w.Subnets = append(w.Subnets, subnet.String())
	}
	if h.UDP.IsValid() {
		w.UDP = h.UDP.String()
	}
	if h.Address.IsValid() {
		w.Address, w.Sudo = h.Address.String(), h.Sudo
	}
	return w
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); path != "" && err == nil {
		return full
	}
	return path
}

func (b Band) written(files map[string][]byte) writtenBand {
	w := writtenBand{
		Name:         b.Name,
		Frequency:    b.Frequency,
		Bandwidth:    b.Bandwidth,
		SensedSNR:    &b.SensedSNR,
		MaxCollision: b.MaxCollision,
	}
	w.writtenActivity = b.Activity.written(b, files)
	if r := b.Recording; r != nil {
		w.Recording, w.Calibration, w.SampleRate, w.Center = absolute(r.Path), absolute(r.Calibration), r.Given.Rate, r.Given.Center
		if r.Given.Format != (iq.Format{}) {
			w.Format = r.Given.Format.String()
		}
	}
	return w
}
