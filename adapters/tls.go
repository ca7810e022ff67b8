package adapters

import (
	"crypto/tls"
	"crypto/x509"

	"github.com/scimgate/scimgate/internal/setting"
)

// TLS says how the gateway and a backend's servers prove themselves to each other.
type TLS struct {
	// CA holds, as PEM, the authorities to trust in place of the system's.
	CA []byte `toml:"ca_file,contents"`
	// ClientCert and ClientKey hold, as PEM, the certificate that the gateway presents.
	ClientCert []byte `toml:"client_cert_file,contents"`
	ClientKey  []byte `toml:"client_key_file,contents"`
	// ServerName is the name to expect in certificates, if it is not the URL's host.
	ServerName string `toml:"tls_server_name"`
	// InsecureSkipVerify accepts any certificate.
	InsecureSkipVerify bool `toml:"insecure_skip_verify"`
}

// ClientConfig builds the TLS configuration. Its error names the config keys at fault.
func (t TLS) ClientConfig() (*tls.Config, error) {
	var problems setting.Problems
	config := &tls.Config{
		MinVersion:         tls.VersionTLS12,
		ServerName:         t.ServerName,
		InsecureSkipVerify: t.InsecureSkipVerify, //nolint:gosec // Only through a key that says so.
	}
	if t.CA != nil {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(t.CA) {
			problems.Add("ca_file", "holds no PEM certificate; convert a binary one with `openssl x509 -inform der`")
		}
	}
	if t.ClientCert != nil || t.ClientKey != nil {
		certificate, err := tls.X509KeyPair(t.ClientCert, t.ClientKey)
		if err != nil {
			problems.Add("client_cert_file", "does not form a pair with client_key_file: %v", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, problems.Err()
}
