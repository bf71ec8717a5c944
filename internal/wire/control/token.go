package control

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"encoding/hex"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"

	"golang.org/x/net/netutil"
)

// TokenVariable is the environment variable that may hold the token.
const TokenVariable = "CR_NODE_TOKEN"

const shortestToken = 16

// Token is a testbed's shared secret, or empty. It never crosses the control link, and does not print.
type Token struct{ secret *string }

// NewToken takes a secret as it is.
func NewToken(secret string) Token { return Token{&secret} }

// LoadToken reads a file, or without one the environment.
func LoadToken(path string) (Token, error) {
	secret, from := os.Getenv(TokenVariable), TokenVariable
	if path != "" {
		text, err := os.ReadFile(path)
		if err != nil {
			return Token{}, err
		}
		secret, from = string(text), path
	} else if secret == "" {
		return Token{}, nil
	}
	secret = strings.TrimSpace(strings.TrimPrefix(secret, "\ufeff"))
	if len(secret) < shortestToken || strings.ContainsAny(secret, "\x00\n") {
		return Token{}, fmt.Errorf("%s: a token is one line of at least %d characters in UTF-8, such as `openssl rand -hex 16` prints", from, shortestToken)
	}
	return NewToken(secret), nil
}

func (t Token) bytes() []byte {
	if t.secret == nil {
		return nil
	}
	return []byte(*t.secret)
}

// Empty reports whether there is no token.
func (t Token) Empty() bool { return len(t.bytes()) == 0 }

// Is reports whether text is the token.
func (t Token) Is(text string) bool { return subtle.ConstantTimeCompare(t.bytes(), []byte(text)) == 1 }

func (Token) String() string { return "(token)" }

// LogValue implements [slog.LogValuer].
func (t Token) LogValue() slog.Value { return slog.StringValue(t.String()) }

func (t Token) derive(purpose, nonce string) []byte {
	mac := hmac.New(sha256.New, t.bytes())
	mac.Write([]byte(purpose + " " + nonce))
	return mac.Sum(nil)
}

func (t Token) prove(who, nonce string) string { return hex.EncodeToString(t.derive(who, nonce)) }

func (t Token) proves(proof, who, nonce string) bool {
	return hmac.Equal([]byte(proof), []byte(t.prove(who, nonce)))
}

// DatagramKey is the key of a pair's datagrams.
func (t Token) DatagramKey(p Pair) []byte { return t.derive("datagram", p.Nonce) }

// IsLoopback reports whether a host's name or address means this machine alone.
func IsLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// Address completes one to listen at: a port alone is on loopback. Anywhere else needs a token.
func (t Token) Address(address string) (string, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	switch {
	case err != nil:
		return "", fmt.Errorf("%q is not HOST:PORT", address)
	case host == "":
		return net.JoinHostPort("127.0.0.1", port), nil
	case t.Empty() && !IsLoopback(host):
		return "", fmt.Errorf("listening at %s, which is not loopback, needs a token: give --token-file or set %s", address, TokenVariable)
	}
	return address, nil
}

// Listen opens a TCP port at an [Token.Address] for so many connections, under TLS unless that is nil. It
// returns its URL in a scheme, or in that scheme's secure form.
func (t Token) Listen(address, scheme string, secure *tls.Config, connections int) (l net.Listener, url string, err error) {
	if address, err = t.Address(address); err != nil {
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
func (t Token) CheckHost(hostHeader string) bool {
	host, _, err := net.SplitHostPort(hostHeader)
	if err != nil {
		host = strings.Trim(hostHeader, "[]")
	}
	return !t.Empty() || IsLoopback(host)
}
