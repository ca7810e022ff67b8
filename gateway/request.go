package gateway

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/charset"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

// request is one SCIM operation, sent by itself or within a Bulk request.
type request struct {
	*exchange
	endpoint  endpoint
	operation operation
	// collection is nil unless the endpoint has a kind.
	collection *collection
	id         string

	parameters           parameters
	body                 scim.Value
	ifMatch, ifNoneMatch string
	// inBulk says that no resource will be sent back.
	inBulk bool

	// name and change are what the audit log learns of a write.
	name   string
	change adapters.Change
}

// parameters holds a query, or a search request, by lower-case name.
type parameters map[string]string

// read fills in the request from its HTTP form.
func (g *Gateway) read(req *request) (err error) {
	r := req.http
	req.ifMatch = strings.Join(r.Header.Values("If-Match"), ",")
	req.ifNoneMatch = strings.Join(r.Header.Values("If-None-Match"), ",")
	if req.parameters, err = parseQuery(r.URL.RawQuery); err != nil {
		return err
	}
	if r.Method == http.MethodPost || r.Method == http.MethodPut || r.Method == http.MethodPatch {
		req.body, err = readBody(r, g.config.Limits)
	}
	return err
}

// parseQuery is strict where url.Values is silent. A filter that was dropped
// would list everyone, and the client would take the first for the user it seeks.
func parseQuery(query string) (parameters, error) {
	parsed := parameters{}
	for pair := range strings.SplitSeq(query, "&") {
		name, escaped, _ := strings.Cut(pair, "=")
		if name = strings.ToLower(name); !knownParameters[name] {
			continue
		}
		value, err := url.QueryUnescape(escaped)
		earlier, repeated := parsed[name]
		switch {
		case err != nil && name == "filter":
			return nil, scim.Errorf(scim.InvalidFilter, "The filter has a %% that starts no escape. Write a percent sign as %%25.")
		case err != nil:
			return nil, scim.Errorf(scim.InvalidValue, "%s has a %% that starts no escape.", name)
		case repeated && strings.HasSuffix(name, "attributes"):
			value = earlier + "," + value
		case repeated && earlier != value:
			return nil, scim.Errorf(scim.InvalidValue, "%s is given twice, with different values.", name)
		}
		parsed[name] = value
	}
	return parsed, nil
}

var knownParameters = map[string]bool{
	"filter": true, "attributes": true, "excludedattributes": true,
	"sortby": true, "sortorder": true, "startindex": true, "count": true, "cursor": true,
}

func readBody(r *http.Request, limits Limits) (scim.Value, error) {
	declared, err := declaredCharset(r.Header)
	if err != nil {
		return nil, err
	}
	overLimit := refuse(tooLarge, "The body is larger than the limit of %d bytes.", limits.BodyBytes)
	if r.ContentLength > int64(limits.BodyBytes) {
		return nil, overLimit
	}
	data, err := io.ReadAll(io.LimitReader(r.Body, int64(limits.BodyBytes)+1))
	switch {
	case err != nil:
		return nil, scim.Errorf(scim.InvalidSyntax, "The body did not arrive whole.")
	case len(data) > limits.BodyBytes:
		return nil, overLimit
	}
	text, err := charset.ToUTF8(data, declared)
	switch {
	case errors.Is(err, charset.ErrUnknown):
		return nil, refuse(wrongMediaType, "The body has an %v. Send UTF-8.", err)
	case err != nil && declared == "":
		return nil, scim.Errorf(scim.InvalidSyntax, "The body cannot be decoded: %v, or declare its charset in Content-Type.", err)
	case err != nil:
		return nil, scim.Errorf(scim.InvalidSyntax, "The body cannot be decoded: %v.", err)
	}
	body, err := jsontext.Parse(text, limits.JSONDepth)
	if err == nil {
		err = jsontext.CheckUnambiguous(text, body)
	}
	if err != nil {
		return nil, scim.Errorf(scim.InvalidSyntax, "The body is not valid JSON: %v.", err)
	}
	return body, nil
}

// declaredCharset also checks that the body is JSON, which it is taken to be if nothing says otherwise.
func declaredCharset(header http.Header) (string, error) {
	if encoding := header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		return "", refuse(wrongMediaType, "The body is compressed. Send it without a Content-Encoding.")
	}
	contentType := header.Get("Content-Type")
	if contentType == "" {
		return "", nil
	}
	mediaType, parameters, _ := mime.ParseMediaType(strings.ToLower(contentType))
	if mediaType != "application/json" && mediaType != "text/json" && !strings.HasSuffix(mediaType, "+json") {
		return "", refuse(wrongMediaType, "The Content-Type must be %s or application/json.", scimMediaType)
	}
	return parameters["charset"], nil
}
