package ad

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/uuid"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// GUIDText returns the usual text form of an objectGUID.
func GUIDText(stored string) string {
	var guid uuid.UUID
	copy(guid[:], stored)
	return swapFields(guid).String()
}

// swapFields converts between the two byte orders: Windows stores the first three fields little-endian.
func swapFields(guid uuid.UUID) uuid.UUID {
	slices.Reverse(guid[0:4])
	slices.Reverse(guid[4:6])
	slices.Reverse(guid[6:8])
	return guid
}

// get returns the entry at a DN, which can also be <GUID=...>, dashed or as the stored bytes in hexadecimal.
func (d *Domain) get(dn string) (*dit.Entry, error) {
	if !strings.HasPrefix(dn, "<") {
		return d.tree.Get(dn)
	}
	spelt, isGUID := strings.CutPrefix(strings.ToUpper(dn), "<GUID=")
	spelt, isClosed := strings.CutSuffix(spelt, ">")
	guid, err := uuid.Parse(spelt)
	if !isGUID || !isClosed || err != nil {
		return nil, ldapserver.Refuse(ldap.LDAPResultInvalidDNSyntax, "NameErr: problem 2006 (BAD_NAME)")
	}
	if strings.Contains(spelt, "-") {
		guid = swapFields(guid)
	}
	if found := d.tree.Holders("objectGUID", string(guid[:])); len(found) > 0 {
		return found[0], nil
	}
	return nil, ldapserver.Refuse(ldap.LDAPResultNoSuchObject, "NameErr: problem 2001 (NO_OBJECT)")
}

// plainDN returns the DN that a <GUID=...> stands for, and any other value as it is.
func (d *Domain) plainDN(value string) string {
	if strings.HasPrefix(value, "<") {
		if e, err := d.get(value); err == nil {
			return e.DN
		}
	}
	return value
}

// extendedDN returns <GUID=...>;<SID=...>;dn.
func extendedDN(e *dit.Entry, control *ldapserver.Control) string {
	guid, sid := hex.EncodeToString([]byte(e.First("objectGUID"))), hex.EncodeToString([]byte(e.First("objectSid")))
	// The control's value, if it has one, ends in its flag.
	if strings.HasSuffix(control.Value, "\x01") {
		guid, sid = GUIDText(e.First("objectGUID")), sidText(e.First("objectSid"))
	}
	if sid == "" {
		return fmt.Sprintf("<GUID=%s>;%s", guid, e.DN)
	}
	return fmt.Sprintf("<GUID=%s>;<SID=%s>;%s", guid, sid, e.DN)
}

// The domain's SID as text, and as the start of an account's.
const (
	domainSID      = "S-1-5-21-1-2-3"
	accountSIDHead = "\x01\x05\x00\x00\x00\x00\x00\x05\x15\x00\x00\x00\x01\x00\x00\x00\x02\x00\x00\x00\x03\x00\x00\x00"
)

func newSID(rid uint32) string {
	return string(binary.LittleEndian.AppendUint32([]byte(accountSIDHead), rid))
}

func sidText(sid string) string {
	rid, found := strings.CutPrefix(sid, accountSIDHead)
	if !found {
		return ""
	}
	return fmt.Sprintf("%s-%d", domainSID, binary.LittleEndian.Uint32([]byte(rid)))
}
