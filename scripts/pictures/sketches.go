package main

import (
	"fmt"

	"crnode/scheduler"
)

// A timeline's slot lies between these, and its rows are so high.
const slotStart, slotEnd, rowHeight = 130.0, 660.0, 40.0

func slot() (picture, error) {
	const sensed, sending, sent = 225.0, 290.0, 635.0
	s := &sketch{width: 690, height: 250}
	s.text(slotStart-10, 30, "end", "a free band")
	s.box(slotStart, 10, sensed-slotStart, rowHeight, pale, "sense: free")
	s.box(sensed, 10, sending-sensed, rowHeight, white, "guard")
	s.box(sending, 10, sent-sending, rowHeight, blue, "send b bits, at the rate b/(T−τ−guard)")
	s.box(sent, 10, slotEnd-sent, rowHeight, white)
	s.text(slotEnd, 66, "end", "the receiver then answers with ACK or NACK")

	s.text(slotStart-10, 125, "end", "a busy band")
	s.box(slotStart, 90, slotEnd-slotStart, 30, grey, "the primary sends for the whole slot")
	s.box(slotStart, 120, sensed-slotStart, rowHeight, pale, "sense: busy")
	s.text(sensed+12, 140, "start", "the secondary stays silent, and keeps its packet")

	s.line(slotStart, 190, slotEnd, 190)
	s.tick(slotStart, 190, "0")
	s.tick(sensed, 190, "τ")
	s.tick(slotEnd, 190, "T")
	s.text((slotStart+slotEnd)/2, 230, "middle", "time in one slot")
	return s, nil
}

func rounds() (picture, error) {
	const tau = 95.0
	s := &sketch{width: 690, height: 290}
	for i, user := range []struct {
		name   string
		senses []string // by round; one without a text is waited out
		sends  string
	}{
		{"s1, priority 1", []string{"b1: free"}, "sends on b1, at b/(T−τ)"},
		{"s2, priority 1", []string{"b2: busy", "b3: busy", "b4: free"}, "sends on b4, at b/(T−3τ)"},
		{"s3, priority 1", []string{"b5: free"}, ""},
		{"s4, priority 2", []string{"", "b5: free"}, "sends on b5, at b/(T−2τ)"},
	} {
		y, end := 10+float64(i)*(rowHeight+12), slotStart+tau*float64(len(user.senses))
		s.text(slotStart-10, y+rowHeight/2, "end", user.name)
		for round, text := range user.senses {
			if text != "" {
				s.box(slotStart+tau*float64(round), y, tau, rowHeight, pale, "senses", text)
			}
		}
		if user.sends == "" {
			s.text(end+12, y+rowHeight/2, "start", "has no packet")
		} else {
			s.box(end, y, slotEnd-end, rowHeight, blue, user.sends)
		}
	}
	s.line(slotStart, 230, slotEnd, 230)
	for round, label := range []string{"0", "τ", "2τ", "3τ"} {
		s.tick(slotStart+tau*float64(round), 230, label)
	}
	s.tick(slotEnd, 230, "T")
	s.text((slotStart+slotEnd)/2, 272, "middle", "time in one slot")
	return s, nil
}

func birkhoff() (picture, error) {
	const cell, left, top, apart = 32.0, 62.0, 52.0, 172.0
	shares := [][]float64{{0.5, 0.2, 0.3}, {0.3, 0.5, 0.2}, {0.2, 0.3, 0.5}}
	terms, err := scheduler.Decompose(shares)
	s := &sketch{width: left + apart*float64(len(terms)) + 3*cell + 15, height: 165}
	grid := func(x float64, title string, fill func(band, user int) (colour, text string)) {
		s.text(x+1.5*cell, 16, "middle", title)
		for k := range 3 {
			s.text(x+cell*(float64(k)+0.5), top-11, "middle", fmt.Sprint("s", k+1))
			for j := range 3 {
				colour, text := fill(j, k)
				s.box(x+cell*float64(k), top+cell*float64(j), cell, cell, colour, text)
			}
		}
	}
	for j := range 3 {
		s.text(left-8, top+cell*(float64(j)+0.5), "end", fmt.Sprint("band ", j+1))
	}
	grid(left, "the shares Ω", func(j, k int) (string, string) { return pale, fmt.Sprint(shares[j][k]) })
	for i, term := range terms {
		x, sign := left+apart*float64(i+1), "+"
		if i == 0 {
			sign = "="
		}
		s.text(x-(apart-3*cell)/2, top+1.5*cell, "middle", fmt.Sprintf("%s %.1f ×", sign, term.Probability))
		grid(x, fmt.Sprint("assignment ", i+1), func(j, k int) (string, string) {
			if term.Bands[k] == j {
				return blue, "1"
			}
			return white, ""
		})
	}
	return s, err
}
