// Package checkup is what `scimgate check` and the adapters share.
package checkup

import (
	"context"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/scimgate/scimgate/internal/setting"
)

// Checker is a backend that can examine its own set-up. It changes nothing.
type Checker interface {
	Check(ctx context.Context) []Finding
}

// Finding is the outcome of one check.
type Finding struct {
	Severity Severity
	// Key is the config key concerned, relative to the backend's table.
	Key     string
	Message string
	// Fix says what to do about a warning or an error. It may span lines.
	Fix string
}

// Severity grades a [Finding].
type Severity string

// The severities of findings.
const (
	OK      Severity = "ok"
	Warning Severity = "warning"
	Error   Severity = "error"
)

// Expiry says how long a certificate is valid. Whose is as in "the server's".
func Expiry(key, whose string, certificate *x509.Certificate) Finding {
	message := fmt.Sprintf("%s certificate is valid until %s", whose, certificate.NotAfter.UTC().Format(time.DateOnly))
	if time.Until(certificate.NotAfter) < setting.ExpiryNotice {
		return Finding{Warning, key, message, "Renew it now: nothing is provisioned once it has expired."}
	}
	return Finding{Severity: OK, Key: key, Message: message}
}

// Unverified is the finding for a connection that accepts any certificate.
func Unverified() Finding {
	return Finding{
		Warning, "insecure_skip_verify", "any certificate is accepted",
		"Remove this key, and set ca_file if the certificate is from a private authority.",
	}
}
