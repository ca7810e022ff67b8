package directory

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"sync"

	ber "github.com/go-asn1-ber/asn1-ber"
)

// sieve takes the entries of a search out of what a server sends, and lets go-ldap
// read all else. The library spends 50 allocations and over a kilobyte on each value:
// half of the cost of a page, and 110 MB for a group of 100,000.
type sieve struct {
	net.Conn
	in *bufio.Reader
	// unread is the rest of the message that go-ldap is reading.
	unread []byte

	mu         sync.Mutex
	isCatching bool
	caught     []*Entry
}

func newSieve(conn net.Conn) *sieve {
	return &sieve{Conn: conn, in: bufio.NewReader(conn)}
}

// during returns the entries that arrive while search runs. A session makes one search at a time.
func (s *sieve) during(search func()) []*Entry {
	s.setCatching(true)
	search()
	return s.setCatching(false)
}

func (s *sieve) setCatching(isCatching bool) (caught []*Entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	caught, s.caught, s.isCatching = s.caught, nil, isCatching
	return caught
}

func (s *sieve) Read(buffer []byte) (int, error) {
	for len(s.unread) == 0 {
		message, err := s.next()
		if err != nil {
			return 0, err
		}
		if !s.catch(message) {
			s.unread = message
		}
	}
	n := copy(buffer, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// catch lets the root DSE pass, as it may answer a ping that runs beside the search.
func (s *sieve) catch(message []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := decodeEntry(message)
	if !s.isCatching || entry == nil || entry.DN == "" {
		return false
	}
	s.caught = append(s.caught, entry)
	return true
}

// next returns a whole message, which is valid until the next call.
func (s *sieve) next() ([]byte, error) {
	header, err := s.in.Peek(2)
	if err == nil {
		header, err = s.in.Peek(headerSize(header))
	}
	if err != nil {
		return nil, err
	}
	length, ok := contentLength(header)
	if !ok || header[0] != tagSequence || int64(length) > ber.MaxPacketLengthBytes {
		return nil, fmt.Errorf("the server sent %.8q, which begins no LDAP message of up to %d bytes", header, ber.MaxPacketLengthBytes)
	}
	size := len(header) + length
	if size <= s.in.Size() {
		message, err := s.in.Peek(size)
		_, _ = s.in.Discard(len(message)) // They are in the buffer.
		return message, err
	}
	// The buffer grows with what arrives, not with what the server announces.
	var message bytes.Buffer
	_, err = io.CopyN(&message, s.in, int64(size))
	return message.Bytes(), err
}
