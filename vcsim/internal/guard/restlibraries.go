package guard

import (
	"net/http"
	"net/url"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const (
	apiContent         = "/api/content/"
	contentPath        = "/rest/com/vmware/content/"
	libraryPath        = contentPath + "library"
	localPath          = contentPath + "local-library"
	subscribedPath     = contentPath + "subscribed-library"
	itemPath           = libraryPath + "/item"
	subscribedItemPath = libraryPath + "/subscribed-item"

	library     = "ContentLibrary."
	readStorage = library + "ReadStorage"
)

func onLibrary(privilege string) rule   { return aLibrary.needs(privilege, "library_id") }
func onPublisher(privilege string) rule { return aLibrary.needs(privilege, "library") }
func onItem(privilege string) rule      { return anItem.needs(privilege, "library_item_id") }

var libraryResources = []restResource{
	{apiContent + "configuration", contentPath + "configuration", []operation{
		{"GET", "POST?get", "", rules{globally(library + "GetConfiguration")}, notImplemented},
		{"PATCH", "", "model", rules{globally(library + "UpdateConfiguration")}, notImplemented},
	}},
	{apiContent + "type", contentPath + "type", []operation{
		{"GET", "", "", rules{globally(library + "TypeIntrospection")}, notImplemented},
	}},
	{apiContent + "security-policies", "", []operation{
		{"GET", "", "", rules{globally(reading)}, simulated},
	}},
	{apiContent + "trusted-certificates", "", []operation{
		{"GET", "", "", rules{globally(reading)}, simulated},
		{"POST", "", "", rules{globally(library + "AddCertToTrustStore")}, simulated},
		{"GET /{certificate}", "", "", rules{aCertificate.needs(reading, "certificate")}, simulated},
		{"DELETE /{certificate}", "", "", rules{aCertificate.needs(library+"DeleteCertFromTrustStore", "certificate")}, simulated},
	}},

	{apiContent + "library", libraryPath, []operation{
		{"GET", "", "", nil, aLibrary.listed},
		{"POST?find", "", "spec", nil, aLibrary.listed},
		{"GET /{library_id}", "", "", rules{onLibrary(reading)}, simulated},
		{"PATCH /{library_id}", "", "update_spec", rules{onLibrary(library + "UpdateLibrary")}, simulated},
	}},
	{apiContent + "local-library", localPath, append(libraryOperations(local),
		operation{"POST /{library_id}?publish", "", "", rules{onLibrary(library + "PublishLibrary")}, simulated},
	)},
	{apiContent + "subscribed-library", subscribedPath, append(libraryOperations(subscribed),
		operation{"POST /{library_id}?sync", "", "", rules{onLibrary(library + "SyncLibrary")}, simulated},
		operation{"POST /{library_id}?evict", "", "", rules{onLibrary(library + "EvictSubscribedLibrary")}, simulated},
		operation{"POST?probe", "", "", rules{globally(library + "ProbeSubscription")}, notImplemented},
	)},
	{apiContent + "library/{library}/subscriptions", libraryPath + "/subscriptions", []operation{
		{"GET", "", "", rules{onPublisher(reading)}, simulated},
		{"POST", "POST /id:{library}", "spec", rules{onPublisher(library + "AddSubscription"), placeSubscription}, simulated},
		{"GET /{subscription}", "POST /id:{library}?get", "", rules{onPublisher(reading)}, simulated},
		{"PATCH /{subscription}", "PATCH /id:{library}", "spec", rules{onPublisher(library + "UpdateSubscription")}, notImplemented},
		{"DELETE /{subscription}", "POST /id:{library}?delete", "", rules{onPublisher(library + "DeleteSubscription")}, simulated},
	}},
	{apiContent + "library/{library_id}/usages", "", []operation{ // newer than the reference, so these rules are assumed
		{"GET", "", "", rules{onLibrary(reading)}, simulated},
		{"POST?add", "", "", rules{onLibrary(library + "UpdateLibrary")}, simulated},
		{"POST", "", "", rules{onLibrary(library + "UpdateLibrary")}, simulated},
		{"GET /{usage}", "", "", rules{onLibrary(reading)}, simulated},
		{"DELETE /{usage}", "", "", rules{onLibrary(library + "UpdateLibrary")}, simulated},
	}},

	{apiContent + "library/item", itemPath, []operation{
		{"GET", "", "", rules{onLibrary(reading)}, anItem.listed},
		{"POST?find", "", "spec", rules{aLibrary.ifGiven(reading, "spec.library_id")}, anItem.listed},
		{"POST", "", "create_spec", rules{aLibrary.needs(library+"AddLibraryItem", "create_spec.library_id")}, simulated},
		{"GET /{library_item_id}", "", "", rules{readsItem}, simulated},
		{"PATCH /{library_item_id}", "", "update_spec", rules{onItem(library + "UpdateLibraryItem")}, simulated},
		{"DELETE /{library_item_id}", "", "", rules{onItem(library + "DeleteLibraryItem")}, simulated},
		{"POST /{library_item_id}?publish", "", "", rules{onItem(library + "PublishLibraryItem")}, simulated},
		{"POST /{library_item_id}?copy", "", "destination_create_spec",
			rules{onItem(reading), aLibrary.needs(library+"AddLibraryItem", "destination_create_spec.library_id")}, simulated},
	}},
	{apiContent + "library/subscribed-item", subscribedItemPath, []operation{
		{"POST /{library_item_id}?sync", "", "", rules{onItem(library + "SyncLibraryItem")}, simulated},
		{"POST /{library_item_id}?evict", "", "", rules{onItem(library + "EvictLibraryItem")}, simulated},
	}},
	{apiContent + "library/item/{library_item_id}/file", itemPath + "/file", []operation{
		{"GET", "", "", rules{onItem(reading)}, simulated},
		{"GET&name", "POST /id:{library_item_id}?get", "", rules{onItem(reading)}, simulated},
	}},
	{apiContent + "library/item/{library_item_id}/storage", itemPath + "/storage", []operation{
		{"GET", "", "", rules{onItem(readStorage)}, simulated},
		{"GET&file_name", "POST /id:{library_item_id}?get", "", rules{onItem(readStorage)}, simulated},
	}},
	{apiContent + "library/item/{library_item_id}/changes", "/rest/content/library/item/{library_item_id}/changes", []operation{
		{"GET", "", "", rules{onItem(reading)}, notImplemented},
		{"GET /{version}", "", "", rules{onItem(reading)}, notImplemented},
	}},
}

// A session is checked when it is created; after that it only has to be the caller's.
// These rows have no route, since Guard.sessionHandler answers them.
var sessionResources = []restResource{
	{apiContent + "library/item/update-session", updateSessions, append(sessionOperations(library+"UpdateSession"),
		operation{api: "PATCH /{session}", spec: "update_spec"},
	)},
	{apiContent + "library/item/download-session", downloadSessions, sessionOperations(library + "DownloadSession")},
	{apiContent + "library/item/update-session/{update_session_id}/file", updateFiles, []operation{
		{api: "GET"},
		{api: "POST", rest: "POST /id:{update_session_id}?add", spec: "file_spec", rules: rules{pullFromStorage}},
		{api: "POST?validate", rest: "POST /id:{update_session_id}?validate"},
		{api: "GET /{file_name}", rest: "POST /id:{update_session_id}?get"},
		{api: "DELETE /{file_name}", rest: "POST /id:{update_session_id}?remove"},
		{api: none, rest: "POST?probe", rules: rules{onItem(library + "UpdateSession")}}, // assumed
	}},
	{apiContent + "library/item/download-session/{download_session_id}/file", downloadFiles, []operation{
		{api: "GET"},
		{api: "GET&file_name", rest: "POST /id:{download_session_id}?get"},
		{api: "POST?prepare", rest: "POST /id:{download_session_id}?prepare"},
	}},
}

func sessionOperations(privilege string) []operation {
	return []operation{
		{api: "POST", spec: "create_spec", rules: rules{anItem.needs(privilege, "create_spec.library_item_id")}},
		{api: "GET", rules: rules{anItem.ifGiven(privilege, "library_item_id")}},
		{api: "GET /{session}"},
		{api: "DELETE /{session}"},
		{api: "POST /{session}?keep-alive"},
		{api: "POST /{session}?complete"},
		{api: "POST /{session}?cancel"},
		{api: "POST /{session}?fail"},
	}
}

// A libraryType is the end of the names of the privileges for it.
type libraryType string

const (
	local      libraryType = "LocalLibrary"
	subscribed libraryType = "SubscribedLibrary"
)

func typeOf(declared string, subscribes bool) libraryType {
	if declared == "SUBSCRIBED" || subscribes {
		return subscribed
	}
	return local
}

func (t libraryType) privilege(verb string) string { return library + verb + string(t) }

// libraryOperations are those that both types have. The simulator serves either type on
// either path, so a library of the other type needs that one's privilege too.
func libraryOperations(t libraryType) []operation {
	return []operation{
		{"GET", "", "", nil, aLibrary.listed},
		{"POST", "", "create_spec", rules{t.create, onEach(allocateSpace, "create_spec.storage_backings.datastore_id")}, simulated},
		{"GET /{library_id}", "", "", rules{onLibrary(reading)}, simulated},
		{"PATCH /{library_id}", "", "update_spec", rules{t.change("Update")}, simulated},
		{"DELETE /{library_id}", "", "", rules{t.change("Delete")}, simulated},
		{"DELETE /{library_id}?force-delete", "", "", rules{t.change("Delete")}, simulated},
	}
}

func (t libraryType) create(c *restCall) {
	spec := c.body.Create
	globally(t.privilege("Create"))(c)
	if actual := typeOf(spec.Type, spec.Subscription != nil); actual != t && (spec.Type != "" || actual == subscribed) {
		globally(actual.privilege("Create"))(c)
	}
	if len(spec.Storage) == 0 || spec.Storage[0].DatastoreID == "" {
		c.refusal = vapi.InvalidArgument("A library's first storage backing must be a datastore.")
	}
}

func (t libraryType) change(verb string) rule {
	return func(c *restCall) {
		onLibrary(t.privilege(verb))(c)
		found, err := c.service.library(c.id()) // without one, the simulator answers 404
		if actual := typeOf(found.Type, found.Subscription != nil); err == nil && actual != t {
			onLibrary(actual.privilege(verb))(c)
		}
	}
}

// pullFromStorage is for a file that comes from a datastore or the server's own disk.
func pullFromStorage(c *restCall) {
	if file := c.body.File; file.SourceType == "PULL" && file.SourceEndpoint != nil {
		if source, err := url.Parse(file.SourceEndpoint.URI); err == nil && (source.Scheme == "file" || source.Scheme == "ds") {
			onItem(readStorage)(c)
		}
	}
}

// readsItem keeps a question about an item that does not exist out of a recording. Tools ask
// it of any template's id and go on whatever the error, and the grant would let them read everything.
func readsItem(c *restCall) {
	if item := anItem.object(c.id()); !c.Subject().Can(item, reading) && c.Can(item, reading) {
		if _, err := ask[struct{}](c.service, http.MethodGet, withID(itemPath, c.id()), ""); err != nil {
			return
		}
	}
	onItem(reading)(c)
}
