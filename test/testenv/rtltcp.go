package testenv

import (
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"time"
)

// Carrier is the one signal that the stand-in dongles hear, in hertz. It is 12 dB below full scale.
const Carrier = 868.35e6

// RTLTCP is a server with rtl_tcp's habits: it serves one client at a time, sends blocks of 262144 bytes,
// starts in automatic gain, keeps the last client's settings, and lets a retune take 50 ms unmarked.
type RTLTCP struct {
	Address string

	mu       sync.Mutex
	conn     net.Conn
	settings map[byte]uint32
	old      uint32 // the centre before the last retune
	retuned  time.Time
	// noise scales the noise.
	noise float64
}

// NewRTLTCP starts one on loopback, until the test ends.
func NewRTLTCP(t testing.TB) *RTLTCP {
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	s := &RTLTCP{Address: listener.Addr().String(), settings: map[byte]uint32{1: 100e6, 2: 2048000, 8: 1}, noise: 1}
	var running sync.WaitGroup
	running.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			s.mu.Lock()
			s.conn = conn
			s.mu.Unlock()
			running.Go(func() { s.obey(conn) })
			s.stream(conn)
		}
	})
	t.Cleanup(func() { _ = listener.Close(); s.Drop(); running.Wait() })
	return s
}

// Drop hangs up on the client.
func (s *RTLTCP) Drop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conn != nil {
		_ = s.conn.Close()
	}
}

// Raise puts a signal that is like the noise on the whole capture, so many decibels over it; 0 takes it off.
func (s *RTLTCP) Raise(decibels float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.noise = math.Pow(10, decibels/20)
}

// Setting returns the last value of a command, and whether there was one.
func (s *RTLTCP) Setting(opcode byte) (uint32, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	value, set := s.settings[opcode]
	return value, set
}

func (s *RTLTCP) obey(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	for command := make([]byte, 5); ; {
		if _, err := io.ReadFull(conn, command); err != nil {
			return
		}
		s.mu.Lock()
		if command[0] == 1 {
			s.old, s.retuned = s.settings[1], time.Now()
		}
		s.settings[command[0]] = binary.BigEndian.Uint32(command[1:])
		s.mu.Unlock()
	}
}

func (s *RTLTCP) stream(conn net.Conn) {
	const blockBytes, pieceSamples, settling = 262144, 2048, 50 * time.Millisecond
	_, err := conn.Write([]byte("RTL0\x00\x00\x00\x05\x00\x00\x00\x1d"))
	rng, phase := rand.New(rand.NewPCG(1, 1)), 0.0
	var block []byte
	for at := time.Now(); err == nil; {
		s.mu.Lock()
		center, rate, noise := s.settings[1], float64(s.settings[2]), 2*s.noise
		if at.Sub(s.retuned) < settling {
			center = s.old
		}
		s.mu.Unlock()
		step, level := (Carrier-float64(center))/rate, 32.0
		if math.Abs(step) >= 0.5 {
			level = 0
		}
		for range pieceSamples {
			phase = math.Mod(phase+2*math.Pi*step, 2*math.Pi)
			sin, cos := math.Sincos(phase)
			block = append(block, byte(127.9+level*cos+noise*rng.NormFloat64()), byte(127.9+level*sin+noise*rng.NormFloat64()))
		}
		at = at.Add(time.Duration(pieceSamples / rate * 1e9))
		time.Sleep(time.Until(at))
		if len(block) == blockBytes {
			_, err = conn.Write(block)
			block = block[:0]
		}
	}
}
