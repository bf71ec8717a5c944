package cli

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"crnode/internal/wire/control"
)

// accessFlags are those of a command that listens or connects.
type accessFlags struct {
	tokenFile, certificate, key, authority string
}

func (f *accessFlags) register(cmd *cobra.Command) {
	logFlag(cmd)
	cmd.Flags().StringVar(&f.tokenFile, "token-file", "",
		"the `file` with the testbed's shared token (default: $"+control.TokenVariable+")")
}

func (f *accessFlags) registerServer(cmd *cobra.Command) {
	f.register(cmd)
	cmd.Flags().StringVar(&f.certificate, "tls-cert", "", "serve TLS with the certificate in this PEM `file`")
	cmd.Flags().StringVar(&f.key, "tls-key", "", "the certificate's key, in this PEM `file`")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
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
	config.RootCAs = x509.NewCertPool()
	if err == nil && !config.RootCAs.AppendCertsFromPEM(text) {
		err = fmt.Errorf("%s holds no PEM certificate", f.authority)
	}
	return token, config, err
}
