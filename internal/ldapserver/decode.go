package ldapserver

import (
	"errors"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

var errMalformed = errors.New("malformed LDAP request")

// operations follows RFC 4511, section 4.
var operations = map[ber.Tag]struct {
	op        Op
	resultTag ber.Tag
	decode    func(*Request, element)
}{
	ldap.ApplicationBindRequest:     {Bind, ldap.ApplicationBindResponse, (*Request).decodeBind},
	ldap.ApplicationSearchRequest:   {Search, ldap.ApplicationSearchResultDone, (*Request).decodeSearch},
	ldap.ApplicationCompareRequest:  {Compare, ldap.ApplicationCompareResponse, (*Request).decodeCompare},
	ldap.ApplicationAddRequest:      {Add, ldap.ApplicationAddResponse, (*Request).decodeAdd},
	ldap.ApplicationModifyRequest:   {Modify, ldap.ApplicationModifyResponse, (*Request).decodeModify},
	ldap.ApplicationModifyDNRequest: {Rename, ldap.ApplicationModifyDNResponse, (*Request).decodeRename},
	ldap.ApplicationDelRequest:      {Delete, ldap.ApplicationDelResponse, (*Request).decodeDelete},
	ldap.ApplicationExtendedRequest: {UnknownExtended, ldap.ApplicationExtendedResponse, (*Request).decodeExtended},
	ldap.ApplicationUnbindRequest:   {op: unbind, decode: func(*Request, element) {}},
	ldap.ApplicationAbandonRequest:  {op: abandon, decode: func(*Request, element) {}},
}

func decodeRequest(packet *ber.Packet, session *Session) (*Request, error) {
	message := element{packet, new(bool)}
	body := message.at(1)
	operation, known := operations[body.Tag]
	if !known || body.ClassType != ber.ClassApplication {
		return nil, errMalformed
	}
	r := &Request{Op: operation.op, Session: session, id: message.at(0).number(), resultTag: operation.resultTag}
	operation.decode(r, body)
	if len(message.Children) > 2 {
		for _, control := range message.at(2).all() {
			r.decodeControl(control)
		}
	}
	if *message.malformed {
		return nil, errMalformed
	}
	return r, nil
}

func (r *Request) decodeBind(e element) {
	r.DN, r.Password, r.SASL = e.at(1).text(), e.tagged(0), e.at(2).Tag != 0
}

func (r *Request) decodeSearch(e element) {
	r.DN, r.Scope, r.SizeLimit, r.TypesOnly = e.at(0).text(), e.at(1).number(), e.at(3).number(), e.at(5).flag()
	r.Filter, r.Attributes = decodeFilter(e.at(6)), e.at(7).texts()
}

func (r *Request) decodeCompare(e element) {
	r.DN = e.at(0).text()
	r.Filter = Filter{Kind: ldap.FilterEqualityMatch, Attribute: e.at(1).at(0).text(), Value: e.at(1).at(1).text()}
}

func (r *Request) decodeAdd(e element) {
	r.DN = e.at(0).text()
	for _, attribute := range e.at(1).all() {
		r.Changes = append(r.Changes, decodeChange(ldap.AddAttribute, attribute))
	}
}

func (r *Request) decodeModify(e element) {
	r.DN = e.at(0).text()
	for _, change := range e.at(1).all() {
		r.Changes = append(r.Changes, decodeChange(uint(change.at(0).number()), change.at(1)))
	}
}

func decodeChange(operation uint, attribute element) ldap.Change {
	return ldap.Change{
		Operation:    operation,
		Modification: ldap.PartialAttribute{Type: attribute.at(0).text(), Vals: attribute.at(1).texts()},
	}
}

func (r *Request) decodeRename(e element) {
	r.DN, r.NewRDN, r.DeleteOldRDN, r.NewParent = e.at(0).text(), e.at(1).text(), e.at(2).flag(), e.tagged(0)
}

func (r *Request) decodeDelete(e element) { r.DN = e.text() }

func (r *Request) decodeExtended(e element) {
	switch e.at(0).text() {
	case oidStartTLS:
		r.Op = StartTLS
	case OIDWhoAmI:
		r.Op = WhoAmI
	case OIDSetPassword:
		r.Op = SetPassword
		if value := e.tagged(1); value != "" {
			fields := e.parse(value)
			r.DN, r.OldPassword, r.Password = fields.tagged(0), fields.tagged(1), fields.tagged(2)
		}
	}
}

func (r *Request) decodeControl(e element) {
	var control Control
	for i, part := range e.all() {
		switch {
		case i == 0:
			control.OID = part.text()
		case part.Tag == ber.TagBoolean:
			control.Critical = part.flag()
		default:
			control.Value = part.text()
		}
	}
	r.Controls = append(r.Controls, control)

	switch control.OID {
	case OIDPaging:
		value := e.parse(control.Value)
		r.Page = &Page{Size: value.at(0).number(), Cookie: value.at(1).text()}
	case OIDAssertion:
		r.Assertion = new(decodeFilter(e.parse(control.Value)))
	case OIDPostRead:
		r.PostRead = e.parse(control.Value).texts()
	}
}
