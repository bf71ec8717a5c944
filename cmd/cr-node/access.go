package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"crnode/internal/control"
)

// accessFlags are those of a command that listens or connects.
type accessFlags struct {
	tokenFile, certificate, key, authority string
	logJSON                                bool
}

func (f *accessFlags) registerLog(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.logJSON, "log-json", false, "write the log as lines of JSON")
}

func (f *accessFlags) register(cmd *cobra.Command) {
	f.registerLog(cmd)
	cmd.Flags().StringVar(&f.tokenFile, "token-file", "", "the `file` with the testbed's shared token (default: $"+control.TokenVariable+")")
}

func (f *accessFlags) registerServer(cmd *cobra.Command) {
	f.register(cmd)
	cmd.Flags().StringVar(&f.certificate, "tls-cert", "", "serve TLS with the certificate in this PEM `file`")
	cmd.Flags().StringVar(&f.key, "tls-key", "", "the certificate's key, in this PEM `file`")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
}

func (f *accessFlags) log(cmd *cobra.Command) *slog.Logger {
	if f.logJSON {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
}

// load returns the token, and a TLS configuration or nil.
func (f *accessFlags) load() (token control.Token, config *tls.Config, err error) {
	if token, err = control.LoadToken(f.tokenFile); err != nil || f.certificate+f.authority == "" {
		return token, nil, err
	}
	config = &tls.Config{MinVersion: tls.VersionTLS12}
	if f.certificate != "" {
		certificate, err := tls.LoadX509KeyPair(f.certificate, f.key)
		config.Certificates = []tls.Certificate{certificate}
		return token, config, err
	}
	text, err := os.ReadFile(f.authority)
	if config.RootCAs = x509.NewCertPool(); err == nil && !config.RootCAs.AppendCertsFromPEM(text) {
		err = fmt.Errorf("%s holds no PEM certificate", f.authority)
	}
	return token, config, err
}
