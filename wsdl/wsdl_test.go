package wsdl_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/wsdl"
)

var roleOperations = []wsdl.Operation{
	{Request: reflect.TypeFor[types.RetrieveRolePermissions](), Response: reflect.TypeFor[types.RetrieveRolePermissionsResponse]()},
	{Request: reflect.TypeFor[types.AddAuthorizationRole](), Response: reflect.TypeFor[types.AddAuthorizationRoleResponse]()},
}

func describe(t *testing.T, version string, operations []wsdl.Operation, values ...reflect.Type) string {
	t.Helper()
	document, err := wsdl.New(version, operations, values)
	if err != nil {
		t.Fatal(err)
	}
	return string(document.At("https://localhost/sdk"))
}

func TestDeclarations(t *testing.T) {
	document := describe(t, "8.0.3.0", roleOperations,
		reflect.TypeFor[types.NotAuthenticated](), reflect.TypeFor[[]types.AuthorizationRole](), reflect.TypeFor[types.TaskInfoState]())
	for text, want := range map[string]bool{
		`<element name="_this" type="vim25:ManagedObjectReference"/>`:                     true,
		`<element name="privIds" type="xsd:string" minOccurs="0" maxOccurs="unbounded"/>`: true,
		`<element name="entity" type="vim25:ManagedObjectReference" minOccurs="0"/>`:      true,
		`<element name="roleId" type="xsd:int"/>`:                                         true,
		`name="NotAuthenticated"><complexContent><extension base="vim25:NoPermission">`:   true,
		`<element name="NoPermissionFault" type="vim25:NoPermission"`:                     true,
		`<enumeration value="queued"/>`:                                                   true,
		`name="ArrayOfAuthorizationRole"`:                                                 true,
		`name="ArrayOfString"`:                                                            true, // a role's privileges
		`name="ArrayOfPermission"`:                                                        false,
		`name="InvalidLogin"`:                                                             false,
		`name="Login"`:                                                                    false,
	} {
		if got := strings.Contains(document, text); got != want {
			t.Errorf("has %s: got %t, want %t", text, got, want)
		}
	}
}

func TestAFieldAppearsWithItsVersion(t *testing.T) {
	for version, want := range map[string]bool{"7.0.3.1": false, "7.0.3.2": true} {
		if got := strings.Contains(describe(t, version, nil, reflect.TypeFor[types.NoPermission]()), "missingPrivileges"); got != want {
			t.Errorf("%s has missingPrivileges: got %t, want %t", version, got, want)
		}
	}
}

func TestOrderOfInputDoesNotMatter(t *testing.T) {
	reversed := slices.Clone(roleOperations)
	slices.Reverse(reversed)
	if describe(t, "8.0", roleOperations) != describe(t, "8.0", reversed) {
		t.Error("the documents differ")
	}
}

func TestBadInputIsNamed(t *testing.T) {
	if _, err := wsdl.New("newest", nil, nil); err == nil || !strings.Contains(err.Error(), "newest") {
		t.Errorf("a bad version: got %v", err)
	}
	if _, err := wsdl.New("8.0", nil, []reflect.Type{reflect.TypeFor[map[string]int]()}); err == nil || !strings.Contains(err.Error(), "map[string]int") {
		t.Errorf("a map: got %v", err)
	}
}
