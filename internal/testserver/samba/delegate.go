package samba

import (
	"encoding/binary"
	"slices"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/uuid"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Access rights, and the GUIDs of the classes and the extended right that they are granted on.
const (
	createChild   = 0x1
	deleteChild   = 0x2
	readProperty  = 0x10
	writeProperty = 0x20
	controlAccess = 0x100
	deleteObject  = 0x10000

	userClass     = "bf967aba-0de6-11d0-a285-00aa003049e2"
	groupClass    = "bf967a9c-0de6-11d0-a285-00aa003049e2"
	resetPassword = "00299570-246d-11d0-a768-00aa006e0529"
)

// grant allows rights over one class or extended right, or over all, on the descendants of one class, or on all.
type grant struct {
	rights            uint32
	over, descendants string
}

var delegation = []grant{
	{rights: createChild | deleteChild, over: userClass},
	{rights: createChild | deleteChild, over: groupClass},
	{rights: readProperty | writeProperty | deleteObject, descendants: userClass},
	{rights: readProperty | writeProperty | deleteObject, descendants: groupClass},
	{rights: controlAccess, over: resetPassword, descendants: userClass},
}

// Delegate lets the gateway's account create, change and delete users and groups under an OU, and reset passwords there.
func (s *Server) Delegate(t testserver.TB, ou string) {
	t.Helper()
	const attribute = "nTSecurityDescriptor"
	onlyDACL := []ldap.Control{&ldap.ControlMicrosoftSDFlags{Criticality: true, ControlValue: 4}}
	conn := s.Admin(t)
	result, err := conn.Search(&ldap.SearchRequest{BaseDN: ou, Filter: "(objectClass=*)", Attributes: []string{attribute}, Controls: onlyDACL})
	testserver.Must(t, err, "read the rights on "+ou)

	descriptor := withGrants(result.Entries[0].GetRawAttributeValue(attribute), []byte(s.Entry(t, GatewayDN).Get("objectSid")))
	request := ldap.NewModifyRequest(ou, onlyDACL)
	request.Replace(attribute, []string{string(descriptor)})
	testserver.Must(t, conn.Modify(request), "delegate "+ou)
}

// withGrants puts the delegation first in a security descriptor that holds only a DACL (MS-DTYP 2.4.6 and 2.4.5).
func withGrants(descriptor, sid []byte) []byte {
	var entries []byte
	for _, g := range delegation {
		entries = append(entries, g.entry(sid)...)
	}
	le := binary.LittleEndian
	dacl := int(le.Uint32(descriptor[16:]))
	size, count := descriptor[dacl+2:], descriptor[dacl+4:]
	le.PutUint16(size, le.Uint16(size)+uint16(len(entries)))
	le.PutUint16(count, le.Uint16(count)+uint16(len(delegation)))
	return slices.Insert(descriptor, dacl+8, entries...)
}

// entry encodes the grant as an ACCESS_ALLOWED_OBJECT_ACE (MS-DTYP 2.4.4.3).
func (g grant) entry(sid []byte) []byte {
	const allowedObject, containerInherit, inheritOnly = 0x5, 0x2, 0x8
	flags, present, guids := byte(containerInherit), uint32(0), []byte(nil)
	if g.over != "" {
		present, guids = present|1, append(guids, guidBytes(g.over)...)
	}
	if g.descendants != "" {
		present, guids = present|2, append(guids, guidBytes(g.descendants)...)
		flags |= inheritOnly
	}
	le := binary.LittleEndian
	entry := le.AppendUint16([]byte{allowedObject, flags}, uint16(12+len(guids)+len(sid)))
	entry = le.AppendUint32(le.AppendUint32(entry, g.rights), present)
	return slices.Concat(entry, guids, sid)
}

// guidBytes returns a GUID as Windows stores it, with its first three fields little-endian.
func guidBytes(text string) []byte {
	guid := uuid.MustParse(text)
	slices.Reverse(guid[0:4])
	slices.Reverse(guid[4:6])
	slices.Reverse(guid[6:8])
	return guid[:]
}
