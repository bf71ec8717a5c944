package hw

import (
	"os"
	"strings"
	"time"

	"crnode/internal/airwire"
	"crnode/radio/iq"
	"crnode/unit"
)

// airLead is allowed for a burst's way to the simulated air.
const airLead = 2 * time.Millisecond

func dialAir(text string, rate unit.Hertz) (*airwire.Client, error) {
	return airwire.Dial(text, airwire.KeyOf([]byte(strings.TrimSpace(os.Getenv("CR_NODE_TOKEN")))), airwire.Hello{Rate: rate})
}

func openAirReceiver(text string, t iq.Tuning) (iq.Device, error) {
	client, err := dialAir(text, t.Rate)
	if err != nil {
		return nil, err
	}
	return airwire.NewStream(client, t.Center), nil
}

func openAirSink(text string, rate unit.Hertz, now func() time.Duration) (Sink, error) {
	client, err := dialAir(text, rate)
	if err != nil {
		return nil, err
	}
	habits := airwire.Habits{Punctuality: iq.Punctuality{Rate: rate, Timed: true, Lead: airLead}}
	return &airwire.Sink{Habits: habits, Now: now, Ahead: client.Time() - now(), Client: client}, nil
}
