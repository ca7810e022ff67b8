package gateway

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// proxies are the networks whose X-Forwarded headers are believed.
type proxies []netip.Prefix

func parseProxies(texts []string) (proxies, error) {
	var networks proxies
	for _, text := range texts {
		network, err := netip.ParsePrefix(text)
		if address, addressErr := netip.ParseAddr(text); addressErr == nil {
			network, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("has %q, which is neither an address nor a network such as 10.0.0.0/8", text)
		}
		networks = append(networks, network)
	}
	return networks, nil
}

func (p proxies) trust(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address) })
}

// parseAddress takes an address with or without a port. It returns the zero Addr for anything else.
func parseAddress(text string) netip.Addr {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap()
	}
	address, _ := netip.ParseAddr(text)
	return address.Unmap()
}

// source returns the client's address: the last hop before the trusted proxies.
// What stands earlier in X-Forwarded-For is the client's own claim.
func (p proxies) source(r *http.Request) string {
	source := parseAddress(r.RemoteAddr)
	if !p.trust(source) {
		return source.String()
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		address := parseAddress(strings.TrimSpace(hop))
		if !p.trust(source) || !address.IsValid() {
			break
		}
		source = address
	}
	return source.String()
}

// networkOf treats an IPv6 /64 as one source, because one client has all of it.
func networkOf(source string) string {
	if address := parseAddress(source); address.Is6() {
		network, _ := address.Prefix(64)
		return network.String()
	}
	return source
}

var hostAndPort = regexp.MustCompile(`^[A-Za-z0-9_.:\[\]-]+$`)

// origin returns the scheme and host that the client used.
func (p proxies) origin(r *http.Request) (scheme, host string) {
	scheme, host = "http", cmp.Or(r.Host, "localhost")
	if r.TLS != nil {
		scheme = "https"
	}
	if !p.trust(parseAddress(r.RemoteAddr)) {
		return scheme, host
	}
	if forwarded := strings.ToLower(firstValue(r, "X-Forwarded-Proto")); forwarded == "https" || forwarded == "http" {
		scheme = forwarded
	}
	if forwarded := firstValue(r, "X-Forwarded-Host"); hostAndPort.MatchString(forwarded) {
		host = forwarded
	}
	return scheme, host
}

func firstValue(r *http.Request, header string) string {
	first, _, _ := strings.Cut(r.Header.Get(header), ",")
	return strings.TrimSpace(first)
}

func bareHost(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.TrimSuffix(strings.ToLower(host), ".")
}
