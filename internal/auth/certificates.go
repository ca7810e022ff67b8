package auth

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/scimgate/scimgate/gateway"
)

// certificates resolves client certificates. The TLS handshake has shown that
// the client holds the key of the first one, and nothing else.
type certificates struct {
	pinned map[string]*credential // by DER
	named  map[string][]namedCertificate
}

type namedCertificate struct {
	*credential
	authorities *x509.CertPool
}

func newCertificates(credentials []*credential) certificates {
	all := certificates{pinned: map[string]*credential{}, named: map[string][]namedCertificate{}}
	for _, c := range credentials {
		if pinned, err := parseCertificate(c.Certificate); err == nil {
			all.pinned[string(pinned.Raw)] = c
		}
		if c.CertificateName != "" {
			authorities := x509.NewCertPool()
			authorities.AppendCertsFromPEM(c.CertificateCA)
			all.named[c.CertificateName] = append(all.named[c.CertificateName], namedCertificate{c, authorities})
		}
	}
	return all
}

func (c certificates) isEmpty() bool {
	return len(c.pinned)+len(c.named) == 0
}

func (c certificates) Resolve(r *http.Request) (gateway.Caller, error) {
	// A header decides alone. Else a wrong one, sent through a proxy, would get the rights of the proxy's certificate.
	if hasCredentialHeader(r) || r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return gateway.Caller{}, errNotMine
	}
	leaf := r.TLS.PeerCertificates[0]
	if now := time.Now(); now.Before(leaf.NotBefore) || now.After(leaf.NotAfter) {
		return refuse("the client certificate has expired or is not valid yet")
	}
	if pinned := c.pinned[string(leaf.Raw)]; pinned != nil {
		return pinned.admit()
	}
	intermediates := x509.NewCertPool()
	for _, certificate := range r.TLS.PeerCertificates[1:] {
		intermediates.AddCert(certificate)
	}
	var verdict verdict
	for _, name := range namesOf(leaf) {
		for _, candidate := range c.named[name] {
			verdict.add(candidate.verify(leaf, intermediates))
		}
	}
	return verdict.or("no credential has the client certificate or one of its names")
}

func (n namedCertificate) verify(leaf *x509.Certificate, intermediates *x509.CertPool) (gateway.Caller, error) {
	_, err := leaf.Verify(x509.VerifyOptions{
		Roots:         n.authorities,
		Intermediates: intermediates,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	if err != nil {
		return refuse("%s.certificate_ca_file does not vouch for the client certificate: %v", n.key, err)
	}
	return n.admit()
}

// namesOf counts the common name only if there is no other: name constraints on an authority do not cover it.
func namesOf(certificate *x509.Certificate) []string {
	names := slices.Concat(certificate.DNSNames, certificate.EmailAddresses)
	for _, uri := range certificate.URIs {
		names = append(names, uri.String())
	}
	if len(names) == 0 {
		return []string{certificate.Subject.CommonName}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// parseCertificate returns the first certificate of a PEM file.
func parseCertificate(file []byte) (*x509.Certificate, error) {
	for block, rest := pem.Decode(file); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			return x509.ParseCertificate(block.Bytes)
		}
	}
	return nil, errors.New("it holds no PEM certificate")
}
