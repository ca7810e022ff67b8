package ad

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// A controller ends each message with these.
const messageEnd = "\n\x00"

// Refusal returns a result as a controller words it, with a Windows error number first. Tests can script any.
func Refusal(code uint16, windowsError uint32, text string) error {
	return ldapserver.Refuse(code, "%08X: %s%s", windowsError, text, messageEnd)
}

// BindRefusal returns the answer to a failed bind, for a reason such as 0x775, locked out.
func BindRefusal(reason uint32) error {
	return Refusal(ldap.LDAPResultInvalidCredentials, 0x80090308,
		fmt.Sprintf("LdapErr: DSID-0C090439, comment: AcceptSecurityContext error, data %x, v4563", reason))
}

// The reasons for a failed bind that a Domain finds itself.
const (
	badCredentials = 0x52e
	disabled       = 0x533
	mustChange     = 0x773
)

// Refusals for tests to script. A Domain gives all but ErrAccessDenied and ErrNeedsTLS itself.
var (
	ErrAccessDenied = Refusal(ldap.LDAPResultInsufficientAccessRights, 0x2098, "SecErr: problem 4003 (INSUFF_ACCESS_RIGHTS)")
	ErrNeedsTLS     = Refusal(ldap.LDAPResultStrongAuthRequired, 0x2028, "LdapErr: comment: the server requires signing or TLS")
	ErrNotBound     = Refusal(ldap.LDAPResultOperationsError, 0x4DC, "LdapErr: comment: a successful bind must be completed first")
	ErrWeakPassword = Refusal(ldap.LDAPResultUnwillingToPerform, 0x52D, willNotPerform)
	ErrNameTaken    = Refusal(ldap.LDAPResultEntryAlreadyExists, 0x524, entryExists)
	ErrUPNTaken     = Refusal(ldap.LDAPResultConstraintViolation, 0x21C8, constraint+", Att 90290 (userPrincipalName)")
	ErrLostCookie   = Refusal(ldap.LDAPResultUnavailableCriticalExtension, 0x57, "LdapErr: comment: Error processing control")
)

const (
	willNotPerform = "SvcErr: problem 5003 (WILL_NOT_PERFORM)"
	entryExists    = "UpdErr: problem 6005 (ENTRY_EXISTS)"
	constraint     = "AtrErr: problem 1005 (CONSTRAINT_ATT_TYPE)"
)

var (
	errGroupNameTaken  = Refusal(ldap.LDAPResultEntryAlreadyExists, 0x526, entryExists)
	errAlreadyMember   = Refusal(ldap.LDAPResultEntryAlreadyExists, 0x562, entryExists)
	errNotMember       = Refusal(ldap.LDAPResultUnwillingToPerform, 0x561, willNotPerform)
	errNoSuchMember    = Refusal(ldap.LDAPResultNoSuchObject, 0x525, "NameErr: problem 2001 (NO_OBJECT)")
	errBadReference    = Refusal(ldap.LDAPResultConstraintViolation, 0x20B5, constraint+", Att 15000a (manager)")
	errBadPassword     = Refusal(ldap.LDAPResultUnwillingToPerform, 0x1F, willNotPerform)
	errRDNAttribute    = Refusal(ldap.LDAPResultNotAllowedOnRDN, 0x20B1, "UpdErr: problem 6004 (CANT_ON_RDN)")
	errSystemOnly      = Refusal(ldap.LDAPResultConstraintViolation, 0x20B1, constraint)
	errBackLink        = Refusal(ldap.LDAPResultUnwillingToPerform, 0x209A, willNotPerform)
	errKeepsOldRDN     = Refusal(ldap.LDAPResultUnwillingToPerform, 0x57, "LdapErr: comment: Old RDN must be deleted")
	errUnknownType     = Refusal(ldap.LDAPResultNoSuchAttribute, 0x57, "LdapErr: comment: Error in attribute conversion operation")
	errUnknownExtended = Refusal(ldap.LDAPResultProtocolError, 0x203D, "LdapErr: comment: Unknown extended request OID")
	errNoClass         = Refusal(ldap.LDAPResultObjectClassViolation, 0x207B, "UpdErr: problem 6002 (OBJ_CLASS_VIOLATION)")
	// MS-ADTS gives the result code and leaves the number open. This one says that attributes could not be read.
	errBadRange = Refusal(ldap.LDAPResultOperationsError, 0x2121, "SvcErr: problem 5012 (DIR_ERROR)")
	// Microsoft documents the number. The result code is the one in logs of real controllers.
	errBadAccountName = Refusal(ldap.LDAPResultOther, 0x523, "SysErr: problem 22 (Invalid argument)")
)

// Microsoft documents this number, but not the result code that comes with it here.
func errSeveralValues(attribute string) error {
	return Refusal(ldap.LDAPResultConstraintViolation, 0x2081, constraint+", Att ("+attribute+")")
}

func errLength(attribute string) error {
	return Refusal(ldap.LDAPResultConstraintViolation, 0x2082, constraint+", Att ("+attribute+")")
}

// windowsErrors has the number for each result code that the tree gives.
var windowsErrors = map[uint16]uint32{
	ldap.LDAPResultUnavailableCriticalExtension: 0x57,
	ldap.LDAPResultNoSuchAttribute:              0x2085,
	ldap.LDAPResultConstraintViolation:          0x2082,
	ldap.LDAPResultAttributeOrValueExists:       0x2083,
	ldap.LDAPResultInvalidAttributeSyntax:       0x57,
	ldap.LDAPResultNoSuchObject:                 0x208D,
	ldap.LDAPResultInvalidDNSyntax:              0x208F,
	ldap.LDAPResultNotAllowedOnNonLeaf:          0x208C,
	ldap.LDAPResultEntryAlreadyExists:           0x2071,
}

// withDiagnostic words one of the tree's refusals as a controller would.
func withDiagnostic(err error) error {
	refusal, ok := errors.AsType[*ldapserver.Error](err)
	if !ok || windowsErrors[refusal.Code] == 0 || strings.HasSuffix(refusal.Message, messageEnd) {
		return err
	}
	worded := *refusal
	worded.Message = fmt.Sprintf("%08X: %s%s", windowsErrors[refusal.Code], refusal.Message, messageEnd)
	return &worded
}
