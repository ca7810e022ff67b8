// Package bulk reads the Bulk requests of RFC 7644, section 3.7, and orders
// their operations. The gateway performs them.
package bulk

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/scim"
)

// Request is a Bulk request.
type Request struct {
	// FailOnErrors, unless 0, is the number of errors after which the rest is left undone.
	FailOnErrors int
	Operations   []*Operation
}

// Operation is one write.
type Operation struct {
	Method, BulkID, Version string
	// Endpoint and ID are the parts of the path, as in /Users/2819c223.
	Endpoint, ID string
	Data         scim.Value
	// Fault, unless nil, says why the operation is malformed. It fails alone.
	Fault error

	// references are the bulkIds that it uses.
	references []string
}

var methods = []string{http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}

// Operations returns the operations of a body unread, so that they can be counted first.
func Operations(body scim.Value) (scim.List, error) {
	message, _ := body.(scim.Object)
	member, _ := intake.Member(message, "Operations")
	list, ok := member.(scim.List)
	if !ok {
		return nil, scim.Errorf(scim.InvalidSyntax, `The body must be an object with a list of "Operations".`)
	}
	return list, nil
}

// Parse reads a request. Its error is a [*scim.Error].
func Parse(body scim.Value) (*Request, error) {
	list, err := Operations(body)
	if err != nil {
		return nil, err
	}
	request := &Request{}
	message, _ := body.(scim.Object)
	if raw, _ := intake.Member(message, "failOnErrors"); raw != nil {
		if request.FailOnErrors, err = strconv.Atoi(textOf(message, "failOnErrors")); err != nil || request.FailOnErrors < 0 {
			return nil, scim.Errorf(scim.InvalidValue, "failOnErrors must be a positive whole number.")
		}
	}
	seen := map[string]bool{}
	for i, raw := range list {
		operation := parseOperation(raw)
		// With one bulkId on two resources, a link could go to the wrong one.
		if operation.Method == http.MethodPost && operation.BulkID != "" {
			if seen[operation.BulkID] {
				return nil, scim.Errorf(scim.InvalidValue, "Operations[%d] has the bulkId of an earlier operation.", i)
			}
			seen[operation.BulkID] = true
		}
		request.Operations = append(request.Operations, operation)
	}
	return request, nil
}

func parseOperation(raw scim.Value) *Operation {
	message, _ := raw.(scim.Object)
	operation := &Operation{
		Method:  strings.ToUpper(textOf(message, "method")),
		BulkID:  textOf(message, "bulkId"),
		Version: textOf(message, "version"),
	}
	operation.Data, _ = intake.Member(message, "data")
	// The RFC's own example gives a PATCH its operations as a bare list.
	if list, ok := operation.Data.(scim.List); ok && operation.Method == http.MethodPatch {
		operation.Data = scim.Object{"Operations": list}
	}
	var isPath bool
	operation.Endpoint, operation.ID, isPath = splitPath(textOf(message, "path"))
	version, _ := intake.Member(message, "version")
	switch {
	case !slices.Contains(methods, operation.Method):
		operation.Fault = scim.Errorf(scim.InvalidSyntax, `"method" must be POST, PUT, PATCH or DELETE.`)
	case !isPath:
		operation.Fault = scim.Errorf(scim.InvalidSyntax, `"path" must be like /Users or /Groups/{id}.`)
	case operation.Version == "" && !intake.IsEmpty(version):
		operation.Fault = scim.Errorf(scim.InvalidSyntax, `"version" must be a string: the resource's meta.version.`)
	default:
		operation.rewrite(func(bulkID string) string {
			operation.references = append(operation.references, bulkID)
			return referencePrefix + bulkID
		})
	}
	return operation
}

// splitPath forgives what a request of its own is forgiven: a query and extra
// slashes. Taken for a part of the id, they would make the resource seem gone.
func splitPath(path string) (endpoint, id string, ok bool) {
	path, _, _ = strings.Cut(path, "?")
	switch parts := strings.FieldsFunc(path, func(char rune) bool { return char == '/' }); len(parts) {
	case 1:
		return parts[0], "", true
	case 2:
		id, err := url.PathUnescape(parts[1])
		return parts[0], id, err == nil
	default:
		return "", "", false
	}
}

func textOf(message scim.Object, name string) string {
	switch value, _ := intake.Member(message, name); value := value.(type) {
	case scim.String:
		return string(value)
	case scim.Number:
		return string(value)
	default:
		return ""
	}
}
