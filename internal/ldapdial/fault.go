package ldapdial

import (
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"time"
)

// Cause is a reason why there is no connection.
type Cause int

// The causes.
const (
	Unreachable Cause = iota + 1
	Silent
	NoTLS
	NoStartTLS
	NoLDAP
	ClientRefused
	Untrusted
	WrongName
	OutOfDate
	Unusable
)

var wordings = map[Cause]string{
	Unreachable:   "cannot connect",
	Silent:        "the server takes the connection but does not answer in time",
	NoTLS:         "the TLS handshake fails",
	NoStartTLS:    "the server does not offer StartTLS",
	NoLDAP:        "the port does not answer in LDAP",
	ClientRefused: "the server asks for a client certificate, and then hangs up",
	Untrusted:     "the server's certificate is not from a trusted authority",
	WrongName:     "the server's certificate is for another name",
	OutOfDate:     "a certificate of the server has expired or is not yet valid",
	Unusable:      "the server's certificate cannot be accepted",
}

// Fault is the error of [Dial].
type Fault struct {
	Cause  Cause
	Detail string
	// Chain is set if the fault lies in the server's certificates.
	Chain []*x509.Certificate
}

func (f *Fault) Error() string {
	if f.Detail == "" {
		return wordings[f.Cause]
	}
	return wordings[f.Cause] + " (" + f.Detail + ")"
}

// Remedy is the advice that is the same wherever the server was named. It is "" where a setting is the remedy.
func (f *Fault) Remedy() string {
	return remedies[f.Cause]
}

var remedies = map[Cause]string{
	Unreachable: "Check the host and port, that the server is running, and any firewall on the way.",
	Silent:      "Check that the server is healthy, and that the scheme fits the port: ldaps:// for 636, ldap:// for 389.",
	NoTLS:       "Use ldap:// for a port that starts in clear text, such as 389. Otherwise give the server a certificate, and TLS 1.2 or later.",
	NoLDAP:      "Use ldaps:// for a port that starts with TLS, such as 636. Otherwise correct the port.",
	OutOfDate:   "Renew the certificate, or correct this machine's clock.",
	Unusable:    "Give the server a certificate for server authentication, signed with SHA-256 or better.",
}

func certificateFault(err error, chain []*x509.Certificate) *Fault {
	fault, own := &Fault{Cause: Unusable, Detail: err.Error(), Chain: chain}, chain[0]
	invalid, isInvalid := errors.AsType[x509.CertificateInvalidError](err)
	switch {
	case errors.As(err, new(x509.UnknownAuthorityError)):
		fault.Cause, fault.Detail = Untrusted, fmt.Sprintf("it was issued by %q", own.Issuer)
	case errors.As(err, new(x509.HostnameError)):
		fault.Cause, fault.Detail = WrongName, namesOf(own)
	case isInvalid && invalid.Reason == x509.Expired:
		fault.Cause = OutOfDate
		fault.Detail = fmt.Sprintf("it is valid from %s until %s", invalid.Cert.NotBefore.Format(time.DateOnly), invalid.Cert.NotAfter.Format(time.DateOnly))
	}
	return fault
}

func namesOf(certificate *x509.Certificate) string {
	var names []string
	for _, name := range certificate.DNSNames {
		names = append(names, fmt.Sprintf("%q", name))
	}
	for _, address := range certificate.IPAddresses {
		names = append(names, address.String())
	}
	if len(names) == 0 {
		return "it has no subject alternative name, and must be issued again with one"
	}
	return "it names " + strings.Join(names, ", ")
}
