package directory

import (
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
)

// meaning is what a result comes to. Detail is for the client; keys, the config keys to look at, for the log.
type meaning struct {
	kind   adapters.Failure
	detail string
	keys   string
}

const (
	loginKeys   = "bind_dn and bind_password"
	mappingKeys = "the names in users.attributes, groups.attributes and object_classes"
)

var (
	badLogin    = meaning{kind: adapters.LoginRefused, keys: loginKeys}
	badValue    = meaning{kind: adapters.Invalid}
	badMember   = meaning{kind: adapters.Invalid, detail: "members: the group's scope does not allow one of these members."}
	needsTLS    = meaning{adapters.LoginRefused, "The directory requires TLS from the gateway.", "urls and start_tls"}
	lacksRight  = meaning{kind: adapters.Denied, detail: "The gateway's directory account lacks the right to do this. Ask the directory's administrator to grant it."}
	overLimit   = meaning{adapters.TooMany, "The directory's own size limit cut the search short. Narrow the filter, or have the limit lifted for the gateway's account.", "the server's limits for bind_dn, and page_size"}
	badPassword = meaning{kind: adapters.Invalid, detail: "password does not meet the directory's password policy (length, complexity, history or minimum age)."}
)

// byCode gives the usual meaning of a result code. Any other is unexpected.
var byCode = map[uint16]meaning{
	ldap.LDAPResultTimeLimitExceeded:           {kind: adapters.Timeout},
	ldap.LDAPResultSizeLimitExceeded:           overLimit,
	ldap.LDAPResultStrongAuthRequired:          needsTLS,
	ldap.LDAPResultReferral:                    {kind: adapters.ReadOnly, keys: "urls"},
	ldap.LDAPResultAdminLimitExceeded:          overLimit,
	ldap.LDAPResultConfidentialityRequired:     needsTLS,
	ldap.LDAPResultNoSuchAttribute:             {kind: adapters.Stale},
	ldap.LDAPResultUndefinedAttributeType:      {kind: adapters.Misconfigured, keys: mappingKeys},
	ldap.LDAPResultConstraintViolation:         badValue,
	ldap.LDAPResultAttributeOrValueExists:      badValue,
	ldap.LDAPResultInvalidAttributeSyntax:      badValue,
	ldap.LDAPResultNoSuchObject:                {kind: adapters.NotFound},
	ldap.LDAPResultInvalidDNSyntax:             badValue,
	ldap.LDAPResultInappropriateAuthentication: badLogin,
	ldap.LDAPResultInvalidCredentials:          badLogin,
	ldap.LDAPResultInsufficientAccessRights:    lacksRight,
	ldap.LDAPResultBusy:                        {kind: adapters.Busy},
	ldap.LDAPResultUnavailable:                 {kind: adapters.Busy},
	ldap.LDAPResultNamingViolation:             badValue,
	ldap.LDAPResultObjectClassViolation:        badValue,
	ldap.LDAPResultNotAllowedOnNonLeaf:         {kind: adapters.Conflict, detail: "The entry has other entries below it in the directory. Have them removed first."},
	ldap.LDAPResultNotAllowedOnRDN:             {kind: adapters.Immutable},
	ldap.LDAPResultEntryAlreadyExists:          {kind: adapters.Duplicate},
	ldap.LDAPResultObjectClassModsProhibited:   {kind: adapters.Immutable},
	ldap.LDAPResultAssertionFailed:             {kind: adapters.Stale},
}

// refusedBinds are further codes that, in answer to a bind, concern the account.
var refusedBinds = []uint16{
	ldap.LDAPResultAuthMethodNotSupported, ldap.LDAPResultConstraintViolation, ldap.LDAPResultNoSuchObject,
	ldap.LDAPResultInvalidDNSyntax, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultUnwillingToPerform,
}

// byMessage refines a code by its message. Eight hexadecimal digits are the Windows error that AD begins with.
var byMessage = []struct {
	code uint16
	text string
	meaning
}{
	{ldap.LDAPResultInvalidCredentials, "80090346", meaning{adapters.LoginRefused, "The directory requires channel binding from the gateway.", "urls"}},
	{ldap.LDAPResultInvalidCredentials, "data 525", account("does not exist")},
	{ldap.LDAPResultInvalidCredentials, "data 52e", account("has another password than the one configured")},
	{ldap.LDAPResultInvalidCredentials, "data 530", account("may not log on at this hour")},
	{ldap.LDAPResultInvalidCredentials, "data 531", account("may not log on from this machine")},
	{ldap.LDAPResultInvalidCredentials, "data 532", account("has an expired password")},
	{ldap.LDAPResultInvalidCredentials, "data 533", account("is disabled")},
	{ldap.LDAPResultInvalidCredentials, "data 701", account("has expired")},
	{ldap.LDAPResultInvalidCredentials, "data 773", account("must change its password")},
	{ldap.LDAPResultInvalidCredentials, "data 775", account("is locked out")},
	{ldap.LDAPResultOperationsError, "000004DC", badLogin},

	{ldap.LDAPResultConstraintViolation, "0000052D", badPassword},
	{ldap.LDAPResultUnwillingToPerform, "0000052D", badPassword},
	{ldap.LDAPResultUnwillingToPerform, "0000001F", meaning{adapters.Misconfigured, "The directory takes passwords only over TLS.", "urls and start_tls"}},
	{ldap.LDAPResultConstraintViolation, "000021C8", meaning{kind: adapters.Duplicate}},
	{ldap.LDAPResultConstraintViolation, "already in use", meaning{kind: adapters.Duplicate}},
	{ldap.LDAPResultConstraintViolation, "non-unique attributes", meaning{kind: adapters.Duplicate}},
	{ldap.LDAPResultConstraintViolation, "some attributes not unique", meaning{kind: adapters.Duplicate}},
	{ldap.LDAPResultConstraintViolation, "000020B1", meaning{kind: adapters.Immutable}},
	{ldap.LDAPResultOther, "00000523", badValue},
	{ldap.LDAPResultUnwillingToPerform, "0000214", badMember},
	{ldap.LDAPResultUnwillingToPerform, "0000056C", badMember},
	{ldap.LDAPResultUnwillingToPerform, "0000055E", meaning{kind: adapters.Conflict, detail: "members: a user cannot leave their primary group."}},
	{ldap.LDAPResultOperationsError, "000020D6", meaning{kind: adapters.Misconfigured, keys: "the DC parts of users_dn and groups_dn"}},
	{ldap.LDAPResultNoSuchAttribute, "00000057", meaning{kind: adapters.Misconfigured, keys: mappingKeys}},
	{ldap.LDAPResultInvalidAttributeSyntax, "objectClass: value", meaning{kind: adapters.Misconfigured, keys: mappingKeys}},

	{ldap.LDAPResultUnwillingToPerform, "shadow context", meaning{kind: adapters.ReadOnly, keys: "urls"}},
	{ldap.LDAPResultUnwillingToPerform, "operation restricted", meaning{kind: adapters.ReadOnly, keys: "urls"}},
	{ldap.LDAPResultUnwillingToPerform, "read-only", meaning{kind: adapters.ReadOnly, keys: "urls"}},
	{ldap.LDAPResultUnwillingToPerform, "read only", meaning{kind: adapters.ReadOnly, keys: "urls"}},
}

func account(state string) meaning {
	return meaning{adapters.LoginRefused, "The gateway's directory account " + state + ".", loginKeys}
}

func meaningOf(r *Refusal) meaning {
	for _, row := range byMessage {
		if row.code == r.Code && r.says(row.text) {
			return row.meaning
		}
	}
	isRefusedValue := r.Code == ldap.LDAPResultConstraintViolation || r.Code == ldap.LDAPResultUnwillingToPerform
	known, isKnown := byCode[r.Code]
	switch {
	case r.Operation == opBind && slices.Contains(refusedBinds, r.Code):
		return badLogin
	case r.Operation == opPassword && isRefusedValue:
		return badPassword
	case isKnown:
		return known
	default:
		return meaning{kind: adapters.Unexpected}
	}
}
