package directory

import (
	"encoding/binary"
	"strings"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

const (
	oidAssertion     = "1.3.6.1.1.12"
	oidPostRead      = "1.3.6.1.1.13.2"
	oidMatchedValues = "1.2.826.0.1.3344810.2.3"
)

var (
	// withGUIDs carries SEQUENCE { INTEGER 1 }, which asks for GUIDs in their usual text form.
	withGUIDs  = ldap.NewControlString("1.2.840.113556.1.4.529", false, "\x30\x03\x02\x01\x01")
	permissive = ldap.NewControlString("1.2.840.113556.1.4.1413", false, "")
	// underPolicy is critical, so it fails the write unless ppolicy is active in the entry's database.
	underPolicy = ldap.NewControlString(ldap.ControlTypeBeheraPasswordPolicy, true, "")
)

// SplitExtended takes apart `<GUID=...>;<SID=...>;dn`. The GUID is "" for a plain DN.
func SplitExtended(value string) (guid, name string) {
	for strings.HasPrefix(value, "<") {
		var part string
		part, value, _ = strings.Cut(value[1:], ">")
		value = strings.TrimPrefix(value, ";")
		if text, ok := strings.CutPrefix(part, "GUID="); ok {
			guid = strings.ToLower(text)
		}
	}
	return guid, value
}

func appendElement(out []byte, tag byte, content []byte) []byte {
	out = binary.BigEndian.AppendUint32(append(out, tag, longForm+4), uint32(len(content))) //nolint:gosec // No request comes near 4 GiB.
	return append(out, content...)
}

// assertion makes a write to an entry depend on a filter (RFC 4528).
func assertion(entry string, filter where.Filter) ([]ldap.Control, error) {
	if filter == "" || filter == where.Always {
		return nil, nil
	}
	// Overlays hand the control on to their own operations on other entries. Unless it
	// holds for those, unique fails the write and memberof silently skips its part.
	compiled, err := ldap.CompileFilter(string(where.Or(filter, where.Not(where.Equal("entryDN", entry)))))
	if err != nil {
		return nil, Classified(err)
	}
	return []ldap.Control{ldap.NewControlString(oidAssertion, true, string(compiled.Bytes()))}, nil
}

func matchedValues(terms []where.Filter) (ldap.Control, error) {
	list := ber.NewSequence("")
	for _, term := range terms {
		compiled, err := ldap.CompileFilter(string(term))
		if err != nil {
			return nil, Classified(err)
		}
		list.AppendChild(compiled)
	}
	return ldap.NewControlString(oidMatchedValues, false, string(list.Bytes())), nil
}

// postRead asks for attributes as a write leaves them (RFC 4527).
func postRead(attributes []string) ldap.Control {
	var names []byte
	for _, attribute := range attributes {
		names = appendElement(names, tagText, []byte(attribute))
	}
	return ldap.NewControlString(oidPostRead, false, string(appendElement(nil, tagSequence, names)))
}

// postReadEntry returns nil if the server sent none.
func postReadEntry(controls []ldap.Control) *Entry {
	control, ok := ldap.FindControl(controls, oidPostRead).(*ldap.ControlString)
	if !ok {
		return nil
	}
	value := elements(control.ControlValue)
	body := value.take(tagEntry)
	return body.entry()
}
