package setup

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/scimgate/scimgate/internal/charset"
	"github.com/scimgate/scimgate/internal/ldapdial"
)

// maxFileSize holds any bundle of authorities.
const maxFileSize = 4 << 20

// askForTrust takes the authority from a file or, on the admin's word, from what the server sent.
func (s *setup) askForTrust(ctx context.Context, fault *ldapdial.Fault) error {
	s.console.say("%s: %v\n%s", s.URL, fault, describe(fault.Chain))
	s.console.say("Give a file with the authority's certificate. Or compare the fingerprint with\n`openssl x509 -noout -fingerprint -sha256` on the server, and answer trust.")
	for {
		answer, err := s.console.ask(ctx, "File, or trust", "")
		if err != nil {
			return err
		}
		if answer == "trust" {
			s.pin(last(fault.Chain))
			return nil
		}
		if s.authorities, err = readAuthorities(answer); err == nil {
			return nil
		}
		s.console.say("%v", err)
	}
}

func (s *setup) pin(certificate *x509.Certificate) {
	s.authorities = toPEM(certificate)
	if !certificate.IsCA {
		s.console.say("Only this very certificate is trusted. Before it is renewed, put its authority's in %s.", s.CAPath())
	}
}

// last is the certificate nearest to the root.
func last(chain []*x509.Certificate) *x509.Certificate {
	return chain[len(chain)-1]
}

func describe(chain []*x509.Certificate) string {
	certificate := last(chain)
	fingerprint := strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(certificate.Raw)), " ", ":")
	return fmt.Sprintf("  Subject      %s\n  Valid until  %s\n  SHA-256      %s\n", certificate.Subject, certificate.NotAfter.Format(time.DateOnly), fingerprint)
}

// readAuthorities takes PEM or, as Windows exports it, DER. It keeps only certificates, so no key is copied.
func readAuthorities(file string) (authorities []byte, err error) {
	data, err := readFile(file)
	if err != nil {
		return nil, fmt.Errorf("cannot read the authority's certificate: %w", err)
	}
	if certificate, err := x509.ParseCertificate(data); err == nil {
		return toPEM(certificate), nil
	}
	if text, err := charset.ToUTF8(data, ""); err == nil {
		data = text
	}
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			authorities = append(authorities, toPEM(certificate)...)
		}
	}
	if authorities == nil {
		return nil, fmt.Errorf("%s holds no certificate, in PEM or DER", file)
	}
	return authorities, nil
}

func toPEM(certificate *x509.Certificate) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})
}

func readFile(name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, maxFileSize))
}
