package setting

import (
	"crypto/sha256"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Digest is the SHA-256 of a secret that clients present. It is zero if none is set.
type Digest [sha256.Size]byte

// ExpiryNotice is how long ahead an admin is told that a certificate or a credential will expire.
const ExpiryNotice = 30 * 24 * time.Hour

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// Quote spells a name that the admin chose as one part of a [Problem]'s key.
func Quote(name string) string {
	switch {
	case bareKey.MatchString(name):
		return name
	case strings.Contains(name, `"`) && !strings.Contains(name, "'"):
		return "'" + name + "'"
	default:
		return strconv.Quote(name)
	}
}

var tenantName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// IsTenantName reports whether name can stand in URLs, metric labels and keys in Redis.
func IsTenantName(name string) bool {
	return tenantName.MatchString(name)
}

// IsLoopback reports whether clear text to host stays on this machine.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
