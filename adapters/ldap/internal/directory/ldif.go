package directory

import (
	"encoding/base64"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

const mask = "********"

var secretAttributes = map[string]bool{"userpassword": true, "unicodepwd": true}

type ldif struct{ strings.Builder }

func startLDIF(name, changeType string, condition where.Filter) *ldif {
	record := &ldif{}
	if condition != "" {
		fmt.Fprintf(record, "# only if %s\n", condition)
	}
	record.WriteString(line("dn", name) + line("changetype", changeType))
	return record
}

func (l *ldif) values(attribute Attribute) {
	for _, value := range attribute.Values {
		if secretAttributes[strings.ToLower(attribute.Name)] {
			value = mask
		}
		l.WriteString(line(attribute.Name, value))
	}
}

// line leaves letters of any script readable, and encodes what could pass for LDIF's own syntax.
func line(name, value string) string {
	isPlain := utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl) &&
		strings.TrimLeft(value, " :<") == value && !strings.HasSuffix(value, " ")
	if !isPlain {
		return name + ":: " + base64.StdEncoding.EncodeToString([]byte(value)) + "\n"
	}
	return name + ": " + value + "\n"
}

func describeAdd(entry *Entry) string {
	record := startLDIF(entry.DN, "add", "")
	for _, attribute := range entry.Attributes {
		record.values(attribute)
	}
	return record.String()
}

func describeModify(m Modification) string {
	record := startLDIF(m.DN, "modify", m.If)
	for _, change := range m.Changes {
		record.WriteString(line(string(change.Verb), change.Name))
		record.values(change.Attribute)
		record.WriteString("-\n")
	}
	return record.String()
}

func describeRename(request *ldap.ModifyDNRequest, condition where.Filter) string {
	record := startLDIF(request.DN, "modrdn", condition)
	record.WriteString(line("newrdn", request.NewRDN) + line("deleteoldrdn", "1"))
	if request.NewSuperior != "" {
		record.WriteString(line("newsuperior", request.NewSuperior))
	}
	return record.String()
}
