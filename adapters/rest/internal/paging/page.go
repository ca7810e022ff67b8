package paging

import (
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/scim"
)

const unknown = -1

// page is one answer to a list request.
type page struct {
	*httpapi.Response
	items scim.List
	ids   []string
	// total is the length of the whole list, or unknown.
	total int
	// next is a cursor or a link.
	next string
}

// readPage takes an answer apart. The list has had so many items before it.
func (l List) readPage(response *httpapi.Response, received int) (page, error) {
	p := page{Response: response, total: l.Pager.totalOf(response), next: l.Pager.next.Text(response.Body)}
	if !l.Pager.next.IsSet() && l.Pager.config.Style != Cursor {
		p.next = nextLink(response.Header)
	}
	value, found := l.Items.Lookup(response.Body)
	items, isList := value.(scim.List)
	switch {
	case isList, response.Status == http.StatusNoContent:
	case value == nil && found && !response.IsEmpty(): // Some languages write an empty list as null.
	case value == nil && p.total != unknown && p.total <= received: // SCIM leaves it out.
	default:
		return page{}, response.Unexpected("has no array where %s says, at %q", l.ItemsKey, l.Items)
	}
	p.items = items
	for _, item := range items {
		id := l.ID(item)
		if id == "" {
			return page{}, response.Unexpected("has an item with no id where %s says", l.IDKey)
		}
		p.ids = append(p.ids, id)
	}
	return p, nil
}

func (p Pager) totalOf(response *httpapi.Response) int {
	text := response.Header.Get(p.config.TotalHeader)
	if p.total.IsSet() {
		text = p.total.Text(response.Body)
	}
	// A Content-Range has it after a slash.
	total, err := strconv.Atoi(text[strings.LastIndexByte(text, '/')+1:])
	if err != nil || total < 0 {
		return unknown
	}
	return total
}

var (
	linkValue    = regexp.MustCompile(`<([^>]*)>((?:[^,"]|"(?:[^"\\]|\\.)*")*)`)
	linkRelation = regexp.MustCompile(`(?i);\s*rel\s*=\s*(?:"([^"]*)"|([^\s;]+))`)
)

// nextLink finds rel="next" in the Link headers of RFC 8288.
func nextLink(header http.Header) string {
	for _, line := range header.Values("Link") {
		for _, link := range linkValue.FindAllStringSubmatch(line, -1) {
			relation := linkRelation.FindStringSubmatch(link[2])
			if relation != nil && slices.Contains(strings.Fields(strings.ToLower(relation[1]+relation[2])), "next") {
				return link[1]
			}
		}
	}
	return ""
}
