package control

import (
	"crypto/tls"
	"fmt"
	"net"
	"strings"

	"golang.org/x/net/netutil"
)

// Reach is where a server's clients may be.
type Reach bool

// The reaches.
const (
	ThisHost Reach = false
	Anywhere Reach = true
)

// IsLoopback reports whether a host's name or address means this machine alone.
func IsLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// Address completes one to listen at: a port alone is on loopback. Anywhere else needs a token.
func (r Reach) Address(address string) (string, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	switch {
	case err != nil:
		return "", fmt.Errorf("%q is not HOST:PORT", address)
	case host == "":
		return net.JoinHostPort("127.0.0.1", port), nil
	case r == ThisHost && !IsLoopback(host):
		return "", fmt.Errorf("listening at %s, which is not loopback, needs a token: give --token-file or set %s",
			address, TokenVariable)
	}
	return address, nil
}

// Listen opens a TCP port at a [Reach.Address] for so many connections, under TLS unless that is nil. It
// returns its URL in a scheme, or in that scheme's secure form.
func (r Reach) Listen(address, scheme string, secure *tls.Config, connections int) (l net.Listener, url string, err error) {
	if address, err = r.Address(address); err != nil {
		return nil, "", err
	}
	if l, err = net.Listen("tcp", address); err != nil {
		return nil, "", err
	}
	l = netutil.LimitListener(l, connections)
	if secure != nil {
		l, scheme = tls.NewListener(l, secure), scheme+"s"
	}
	return l, scheme + "://" + l.Addr().String(), nil
}

// CheckHost refuses a request whose Host is a name that merely resolves to loopback. Without a token,
// that is all that tells a local page from another site's.
func (r Reach) CheckHost(hostHeader string) bool {
	host, _, err := net.SplitHostPort(hostHeader)
	if err != nil {
		host = strings.Trim(hostHeader, "[]")
	}
	return r == Anywhere || IsLoopback(host)
}
