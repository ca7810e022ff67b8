package directory

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

const searchDone = "\x30\x0c\x02\x01\x01\x65\x07\x0a\x01\x00\x04\x00\x04\x00"

// encoded writes lengths as AD does, in four bytes.
func encoded(tag byte, contents ...string) string {
	content := strings.Join(contents, "")
	n := len(content)
	return string([]byte{tag, 0x84, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}) + content
}

func messageOf(entry *Entry) string {
	var attributes []string
	for _, attribute := range entry.Attributes {
		var values []string
		for _, value := range attribute.Values {
			values = append(values, encoded(tagText, value))
		}
		attributes = append(attributes, encoded(tagSequence, encoded(tagText, attribute.Name), encoded(tagSet, values...)))
	}
	return encoded(tagSequence, "\x02\x01\x01", encoded(tagEntry, encoded(tagText, entry.DN), encoded(tagSequence, attributes...)))
}

var samples = []*Entry{
	{DN: "uid=ada,dc=test", Attributes: []Attribute{{"cn", []string{"Ada", "", "Äda\x00\xff"}}, {"member", nil}}},
	{DN: "cn=bare,dc=test"},
	{DN: "cn=large,dc=test", Attributes: []Attribute{{"member", slices.Repeat([]string{"uid=ada,dc=test"}, 300)}}},
}

// recording is a server that sends the same, whatever it is asked.
type recording struct {
	net.Conn
	io.Reader
}

func (r recording) Read(buffer []byte) (int, error) { return r.Reader.Read(buffer) }

func sift(stream io.Reader) (entries []*Entry, passed []byte, err error) {
	s := newSieve(recording{Reader: stream})
	entries = s.during(func() { passed, err = io.ReadAll(s) })
	return entries, passed, err
}

func TestSieveCatchesEntriesAndPassesTheRest(t *testing.T) {
	rootDSE := messageOf(&Entry{Attributes: []Attribute{{"namingContexts", []string{"dc=test"}}}})
	malformed := encoded(tagSequence, "\x02\x01\x01", encoded(tagEntry, encoded(tagText, "cn=short")))
	stream := messageOf(samples[0]) + rootDSE + messageOf(samples[1]) + malformed + messageOf(samples[2]) + searchDone
	for name, reader := range map[string]io.Reader{
		"at once":      strings.NewReader(stream),
		"byte by byte": iotest.OneByteReader(strings.NewReader(stream)),
	} {
		entries, passed, err := sift(reader)
		if diff := cmp.Diff(samples, entries, cmpopts.EquateEmpty()); diff != "" || err != nil {
			t.Errorf("%s: error %v, entries differ:\n%s", name, err, diff)
		}
		if string(passed) != rootDSE+malformed+searchDone {
			t.Errorf("%s: passed %q", name, passed)
		}
	}
}

func TestSieveKeepsNothingBetweenSearches(t *testing.T) {
	s := newSieve(recording{Reader: strings.NewReader(messageOf(samples[0]))})
	passed, _ := io.ReadAll(s)
	if entries := s.during(func() {}); len(entries) > 0 || string(passed) != messageOf(samples[0]) {
		t.Errorf("caught %d entries, and passed %q", len(entries), passed)
	}
}

func TestSieveTakesNoPartOfAMessage(t *testing.T) {
	for _, sample := range samples {
		message := messageOf(sample)
		for size := 0; size < len(message); size += 1 + size/50 {
			if entries, passed, _ := sift(strings.NewReader(message[:size])); len(entries)+len(passed) > 0 {
				t.Fatalf("%d of %d bytes gave %d entries, and %q", size, len(message), len(entries), passed)
			}
		}
	}
}

func TestSieveRefusesWhatIsNoMessage(t *testing.T) {
	for name, stream := range map[string]string{
		"HTTP":               "HTTP/1.1 400 Bad Request\r\n\r\n",
		"indefinite length":  "\x30\x80\x02\x01\x01\x00\x00",
		"past the limit":     "\x30\x84\x10\x00\x00\x01",
		"overflowing length": "\x30\x88\x01\x00\x00\x00\x00\x00\x00\x00",
	} {
		if _, _, err := sift(strings.NewReader(stream)); !strings.Contains(fmt.Sprint(err), "no LDAP message") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestSieveAllocatesNothingOnTheServersWord(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, _, _ = sift(strings.NewReader("\x30\x84\x0f\xff\xff\xff" + searchDone))
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20 {
		t.Errorf("an announced length cost %d bytes", allocated)
	}
}

// FuzzEntryDecodesAsInGoLDAP holds each entry that the sieve would catch against what the library makes of it.
func FuzzEntryDecodesAsInGoLDAP(f *testing.F) {
	for _, sample := range samples[:2] {
		f.Add([]byte(messageOf(sample)))
		f.Add(shortened(ber.DecodePacket([]byte(messageOf(sample)))).Bytes())
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		_, _, _ = sift(bytes.NewReader(stream))
		ours := decodeEntry(stream)
		if ours == nil {
			return
		}
		message := elements(stream)
		envelope := message.take(tagSequence)
		envelope.take(tagInteger)
		theirs, err := searchPlainly(encoded(tagSequence, "\x02\x01\x01", string(envelope)) + searchDone)
		if err != nil {
			t.Fatalf("go-ldap refuses it: %v", err)
		}
		if diff := cmp.Diff([]*Entry{ours}, theirs, cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("ours and go-ldap's differ:\n%s", diff)
		}
	})
}

// shortened has the shortest lengths, as OpenLDAP writes them.
func shortened(packet *ber.Packet) *ber.Packet {
	if packet.TagType == ber.TypePrimitive {
		return packet
	}
	short := ber.Encode(packet.ClassType, packet.TagType, packet.Tag, nil, "")
	for _, child := range packet.Children {
		short.AppendChild(shortened(child))
	}
	return short
}

func searchPlainly(answer string) (entries []*Entry, err error) {
	client, server := net.Pipe()
	go func() {
		if _, err := ber.ReadPacket(server); err == nil {
			_, _ = io.WriteString(server, answer)
		}
	}()
	conn := ldap.NewConn(client, false)
	conn.Start()
	defer conn.Close()
	result, err := conn.Search(&ldap.SearchRequest{Filter: "(objectClass=*)"})
	if err != nil {
		return nil, err
	}
	for _, found := range result.Entries {
		entries = append(entries, entryOf(found))
	}
	return entries, nil
}
