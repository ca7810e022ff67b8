package view

import (
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
)

// The attributes of AD that hold a user's two logon names.
const (
	PrincipalName = "userPrincipalName"
	AccountName   = "sAMAccountName"
)

// Principal gives a name without "@" the suffix and hides it again.
// An account without a userPrincipalName shows its sAMAccountName.
func Principal(suffix string) View {
	suffix = "@" + suffix
	return View{
		Field: PrincipalName, Needs: []string{AccountName, Notes},
		Places: []translate.Place{{Field: PrincipalName}, {Field: PrincipalName, Suffix: suffix}, {Field: AccountName}},
		Show: func(entry *directory.Entry) []string {
			switch name := entry.Value(PrincipalName); {
			case name == "":
				return entry.Values(AccountName)
			case entry.Has(Notes, BareUserName):
				return []string{strings.TrimSuffix(name, suffix)}
			default:
				return []string{name}
			}
		},
		Store: func(entry *directory.Entry, values []string) []directory.Change {
			var had, needed []string
			if entry.Has(Notes, BareUserName) {
				had = []string{BareUserName}
			}
			if len(values) > 0 && !strings.Contains(values[0], "@") {
				values, needed = []string{values[0] + suffix}, []string{BareUserName}
			}
			return append(Difference(Notes, had, needed), directory.Replace(PrincipalName, values...))
		},
	}
}

const (
	mail           = "mail"
	proxyAddresses = "proxyAddresses"
	// The letter case of the prefix tells the main address from the others.
	mainPrefix  = "SMTP:"
	aliasPrefix = "smtp:"
)

// Mail shows AD's one mail value followed by the other SMTP addresses of proxyAddresses.
func Mail() View {
	return View{
		Field: mail, Needs: []string{proxyAddresses}, Show: showMail, Store: storeMail,
		Places: []translate.Place{{Field: mail}, {Field: proxyAddresses, Prefix: aliasPrefix}},
	}
}

func showMail(entry *directory.Entry) []string {
	addresses := slices.Clone(entry.Values(mail))
	for _, proxy := range smtpProxies(entry) {
		if address := proxy[len(aliasPrefix):]; !entry.Has(mail, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

func storeMail(entry *directory.Entry, addresses []string) []directory.Change {
	proxies := make([]string, len(addresses))
	for i, address := range addresses {
		proxies[i] = aliasPrefix + address
	}
	if len(addresses) > 0 {
		addresses, proxies[0] = addresses[:1], mainPrefix+addresses[0]
	}
	return append(Difference(proxyAddresses, smtpProxies(entry), proxies), directory.Replace(mail, addresses...))
}

// smtpProxies sorts them, which puts the main one first. AD keeps no order.
func smtpProxies(entry *directory.Entry) []string {
	return slices.DeleteFunc(slices.Sorted(slices.Values(entry.Values(proxyAddresses))), func(proxy string) bool {
		return !strings.HasPrefix(strings.ToLower(proxy), aliasPrefix)
	})
}
