package setting

import (
	"crypto/sha256"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// Digest is the SHA-256 of a secret that clients present. It is zero if none is set.
type Digest [sha256.Size]byte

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

// IsLoopback reports whether clear text to host stays on this machine.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
