package testserver

import (
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
)

// FreeAddr returns a loopback host:port on which nothing listens, reserved until t ends.
// The port is below the range that the kernel hands out, so a stopped server finds it still free.
func FreeAddr(t TB) string {
	t.Helper()
	return reserve(t, func() netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), 12000+rand.N[uint16](20000))
	}).String()
}

// FreeHost returns an address in 127/8, reserved until t ends, for a server whose port is fixed.
func FreeHost(t TB, port uint16) string {
	t.Helper()
	octet := func() byte { return 1 + rand.N[byte](254) }
	return reserve(t, func() netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, octet(), octet(), octet()}), port)
	}).Addr().String()
}

func reserve(t TB, candidate func() netip.AddrPort) netip.AddrPort {
	t.Helper()
	var err error
	for range 100 {
		addr := candidate()
		var lock net.PacketConn
		if lock, err = claim(addr.String()); err == nil {
			t.Cleanup(func() { _ = lock.Close() })
			return addr
		}
	}
	t.Fatalf("find a free loopback address: %v", err)
	return netip.AddrPort{}
}

// claim binds the UDP twin of a free TCP address: a lock that other test processes see and that dies with its holder.
func claim(addr string) (net.PacketConn, error) {
	var config net.ListenConfig
	lock, err := config.ListenPacket(context.Background(), "udp", addr)
	if err != nil {
		return nil, err
	}
	listener, err := config.Listen(context.Background(), "tcp", addr)
	if err != nil {
		_ = lock.Close()
		return nil, err
	}
	return lock, listener.Close()
}
