package hw_test

import (
	"encoding/binary"
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"crnode/hw"
	"crnode/hw/soapy"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

func wall() time.Duration { return time.Duration(time.Now().UnixNano()) }

// transmitter returns one, and a function that reads the next burst that leaves it.
func transmitter(t *testing.T, args string) (*soapy.Transmitter, func() iq.Burst) {
	listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	tx := testenv.Must(hw.OpenTransmitter("soapy://driver=air,tx="+port(listener.Addr().String())+args, rate, center, wall))
	conn, bursts := testenv.Must(listener.Accept()), make(chan iq.Burst, 8)
	t.Cleanup(func() { _, _ = tx.Close(), conn.Close() })
	go func() {
		var head struct {
			At           time.Duration
			Center, Rate unit.Hertz
			Count        uint64
		}
		for binary.Read(conn, binary.LittleEndian, &head) == nil {
			b := iq.Burst{At: head.At, Center: head.Center, Rate: head.Rate, Samples: make([]complex64, head.Count)}
			_ = binary.Read(conn, binary.LittleEndian, b.Samples)
			bursts <- b
		}
	}()
	return tx, func() iq.Burst {
		select {
		case b := <-bursts:
			return b
		case <-time.After(20 * time.Second):
			t.Fatal("no burst left the device")
			return iq.Burst{}
		}
	}
}

func ramp(in time.Duration) iq.Burst {
	b := iq.Burst{Rate: rate, Center: 868.5 * unit.MHz, At: wall() + in, Latest: wall() + in + 5*time.Second}
	for i := range 10001 {
		b.Samples = append(b.Samples, complex(float32(i+1)/1e5, 0.5))
	}
	return b
}

func TestSoapy(t *testing.T) {
	testenv.SoapyAir(t)
	source := "soapy://driver=air,rx=" + port(testenv.NewRTLTCP(t).Address)
	t.Run("conform", func(t *testing.T) { conform(t, source) })
	t.Run("failures name their causes", func(t *testing.T) {
		wantRefusal(t, "soapy://driver=absent", "finds no such device")
		_, err := hw.OpenReceiver(source, rate, 100*unit.KHz)
		wantError(t, err, "below the tuner's range")
		_, err = hw.OpenReceiver(source, 10*unit.MHz, center)
		wantError(t, err, "samples at 3.2")
		open(t, source+",like=hackrf")
		_, err = hw.OpenTransmitter(source+",like=hackrf", rate, center, wall)
		wantError(t, err, "half duplex")
		pluto, _ := transmitter(t, ",driver=plutosdr")
		wantError(t, pluto.Send(ramp(0)), "sending failed")
	})
	for args, length := range map[string]int{"": 10001, ",like=hackrf": 131072} {
		t.Run("bursts"+args, func(t *testing.T) {
			tx, next := transmitter(t, args)
			late := ramp(-time.Minute)
			late.Samples[0] = 1
			if !errors.Is(tx.Send(late), radio.ErrLate) {
				t.Error("a late burst was taken")
			}
			sent := ramp(300 * time.Millisecond)
			if err := tx.Send(sent); err != nil {
				t.Fatal(err)
			}
			got := next()
			want := slices.Concat(sent.Samples, make([]complex64, length-len(sent.Samples)))
			if got.At < sent.At || got.At > sent.Latest || got.Center != sent.Center || !slices.Equal(got.Samples, want) {
				t.Errorf("%d samples left at %v, %v after their time", len(got.Samples), got.Center, got.At-sent.At)
			}
		})
	}
}
