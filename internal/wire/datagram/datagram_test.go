package datagram

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"testing"
)

var key = []byte("key")

func sample() []byte {
	return NewChannel(key, true).Seal(Datagram{Kind: Data, Band: 3, Slot: 7, Sequence: 9, Payload: []byte("hi")})
}

func TestTheBytesAreTheDocumentedOnes(t *testing.T) {
	// Made with Python's struct and hmac.
	const want = "4352440102000300000000000000010000000000000007000000096869ada2cba736d8abd6fe98f704680d439b"
	if got := hex.EncodeToString(sample()); got != want {
		t.Errorf("got %s", got)
	}
}

func TestForgeriesAreIgnored(t *testing.T) {
	for bit := range 8 * len(sample()) {
		b := sample()
		b[bit/8] ^= 1 << (bit % 8)
		if _, ok := NewChannel(key, false).Open(b); ok {
			t.Errorf("bit %d can be changed", bit)
		}
	}
	if _, ok := NewChannel([]byte("another"), false).Open(sample()); ok {
		t.Error("another key opens it")
	}
	if _, ok := NewChannel(key, true).Open(sample()); ok {
		t.Error("a sender takes its own datagram")
	}
}

func TestEachDatagramOpensOnceInAnyOrder(t *testing.T) {
	rng, receiver, sender := rand.New(rand.NewPCG(1, 2)), NewChannel(key, false), NewChannel(key, true)
	var all [][]byte
	opened := map[uint32]int{}
	for range 20 {
		for range 50 {
			all = append(all, bytes.Clone(receiver.Seal(Datagram{Kind: Ack, Sequence: uint32(len(all))})))
		}
		for _, i := range rng.Perm(len(all)) {
			if d, ok := sender.Open(all[i]); ok {
				opened[d.Sequence]++
			}
		}
	}
	for i := range all {
		if opened[uint32(i)] != 1 {
			t.Fatalf("datagram %d was opened %d times", i, opened[uint32(i)])
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(sample())
	f.Add(sample()[:headSize])
	f.Fuzz(func(t *testing.T, b []byte) {
		if _, ok := NewChannel(key, false).Open(b); ok != bytes.Equal(b, sample()) {
			t.Errorf("%x opens: %t", b, ok)
		}
	})
}
