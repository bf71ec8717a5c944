package control

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"crnode/test/testenv"
)

const secret = "0123456789abcdef"

func TestOnlyLoopbackGoesWithoutAToken(t *testing.T) {
	for address, want := range map[string]string{"80": "127.0.0.1:80", ":80": "127.0.0.1:80", "[::1]:80": "[::1]:80", "0.0.0.0:80": "", "[::]:80": "", "lab1:80": ""} {
		if got, err := ThisHost.Address(address); got != want || (err == nil) != (want != "") {
			t.Errorf("%s: %q, %v", address, got, err)
		}
		if _, err := Anywhere.Address(address); err != nil {
			t.Error(err)
		}
	}
	if ThisHost.CheckHost("rebound.example:80") || !ThisHost.CheckHost("localhost:80") {
		t.Error("a host's name is misjudged")
	}
}

func TestATokenIsReadAndNeverShown(t *testing.T) {
	token := testenv.Must(LoadToken(testenv.File(t, "token", "\ufeff"+secret+"\r\n")))
	var shown strings.Builder
	holder := struct{ token, Public Token }{token, token}
	fmt.Fprintf(&shown, "%v %+v %#v", holder, holder, holder)
	slog.New(slog.NewJSONHandler(&shown, nil)).Info("", "token", token, "holder", holder)
	if !token.Is(secret) || strings.Contains(shown.String(), secret) {
		t.Error(shown.String())
	}
	if _, err := LoadToken(testenv.File(t, "token", "hunter2")); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Error(err)
	}
}
