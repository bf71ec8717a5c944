package rtltcp_test

import (
	"bytes"
	"fmt"
	"io"
	"net"

	"crnode/hw/rtltcp"
	"crnode/radio/iq"
	"crnode/unit"
)

func ExampleDial() {
	// This stands in for rtl_tcp: a greeting, and samples at full scale.
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	defer func() { _ = server.Close() }()
	go func() {
		if client, err := server.Accept(); err == nil {
			_, _ = client.Write(append([]byte("RTL0\x00\x00\x00\x05\x00\x00\x00\x1d"), bytes.Repeat([]byte{255, 0}, 512)...))
			_, _ = io.Copy(io.Discard, client)
			_ = client.Close()
		}
	}()

	device, err := rtltcp.Dial(server.Addr().String(), iq.Tuning{Rate: 1024 * unit.KHz, Center: 868 * unit.MHz, Gain: 30})
	if err != nil {
		panic(err)
	}
	defer func() { _ = device.Close() }()
	samples := make([]complex64, 2)
	_, err = iq.ReadFull(device, samples)
	fmt.Printf("%.1f %v\n", samples, err)
	// Output: [(1.0-1.0i) (1.0-1.0i)] <nil>
}
