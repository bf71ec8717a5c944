package control

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"crnode/internal/airwire"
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
		return Token{}, fmt.Errorf("%s: a token is one line of at least %d characters in UTF-8, such as `openssl rand -hex 16` prints",
			from, shortestToken)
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

// AirKey is the key of the simulated air.
func (t Token) AirKey() airwire.Key { return airwire.KeyOf(t.bytes()) }

// Reach is where a server with this token may be reached from: without one, only from this host.
func (t Token) Reach() Reach { return Reach(!t.Empty()) }
