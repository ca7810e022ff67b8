// Package testca is a certificate authority for tests.
package testca

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
)

const validity = 30 * 24 * time.Hour

// CA issues certificates. Two CAs do not trust each other's.
type CA struct {
	File string // The CA's certificate, as PEM.
	Pool *x509.CertPool
	root tls.Certificate
}

// Cert is a certificate and its key, in memory and as PEM files.
type Cert struct {
	CertFile, KeyFile string
	TLS               tls.Certificate
}

// New creates a CA.
func New(t testserver.TB) *CA {
	t.Helper()
	root := template("scimgate test CA " + rand.Text())
	root.IsCA, root.BasicConstraintsValid, root.KeyUsage = true, true, x509.KeyUsageCertSign
	cert := issue(t, root, nil)
	pool := x509.NewCertPool()
	pool.AddCert(cert.TLS.Leaf)
	return &CA{File: cert.CertFile, Pool: pool, root: cert.TLS}
}

// Server issues a server certificate for the given names and IP addresses, or for loopback if there are none.
func (ca *CA) Server(t testserver.TB, hosts ...string) Cert {
	t.Helper()
	return issue(t, serverTemplate(hosts), &ca.root)
}

// Expired issues a server certificate for loopback that ran out an hour ago.
func (ca *CA) Expired(t testserver.TB) Cert {
	t.Helper()
	cert := serverTemplate(nil)
	cert.NotAfter = time.Now().Add(-time.Hour)
	return issue(t, cert, &ca.root)
}

// WrongHost issues a server certificate that is valid, but not for loopback.
func (ca *CA) WrongHost(t testserver.TB) Cert {
	t.Helper()
	return ca.Server(t, "elsewhere.example.test")
}

// Client issues a client certificate with the given common name. Each edit may change it before it is signed.
func (ca *CA) Client(t testserver.TB, name string, edits ...func(*x509.Certificate)) Cert {
	t.Helper()
	cert := template(name)
	cert.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}
	for _, edit := range edits {
		edit(cert)
	}
	return issue(t, cert, &ca.root)
}

// ClientConfig returns a TLS configuration that trusts only this CA and presents the given certificates.
func (ca *CA) ClientConfig(certs ...Cert) *tls.Config {
	config := &tls.Config{RootCAs: ca.Pool, MinVersion: tls.VersionTLS12}
	for _, cert := range certs {
		config.Certificates = append(config.Certificates, cert.TLS)
	}
	return config
}

// ServerConfig returns a TLS configuration that serves with this certificate.
func (c Cert) ServerConfig() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{c.TLS}, MinVersion: tls.VersionTLS12}
}

func template(name string) *x509.Certificate {
	return &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-validity),
		NotAfter:  time.Now().Add(validity),
		KeyUsage:  x509.KeyUsageDigitalSignature,
	}
}

func serverTemplate(hosts []string) *x509.Certificate {
	if len(hosts) == 0 {
		hosts = []string{"localhost", "127.0.0.1", "::1"}
	}
	cert := template(hosts[0])
	cert.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			cert.IPAddresses = append(cert.IPAddresses, ip)
		} else {
			cert.DNSNames = append(cert.DNSNames, host)
		}
	}
	return cert
}

// issue signs cert with the issuer's key or, if there is no issuer, with its own.
func issue(t testserver.TB, cert *x509.Certificate, issuer *tls.Certificate) Cert {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testserver.Must(t, err, "generate a key")
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: cert, PrivateKey: key}
	}
	certDER, err := x509.CreateCertificate(rand.Reader, cert, issuer.Leaf, key.Public(), issuer.PrivateKey)
	testserver.Must(t, err, "sign a certificate")
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	testserver.Must(t, err, "encode a key")

	dir := testserver.Dir(t)
	issued := Cert{
		CertFile: testserver.WriteFile(t, dir, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})),
		KeyFile:  testserver.WriteFile(t, dir, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})),
	}
	issued.TLS, err = tls.LoadX509KeyPair(issued.CertFile, issued.KeyFile)
	testserver.Must(t, err, "load a certificate")
	return issued
}
