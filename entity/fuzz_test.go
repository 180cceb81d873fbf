package entity

import "testing"

func FuzzPath(f *testing.F) {
	for _, seed := range []string{"web", "a/b", `a\b`, "100%", "%2F", "%252f", "%%25", "//", " ", "..", "\x00", "é"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if once := EscapeName(name); EscapeName(once) != once {
			t.Fatalf("escaping %q twice changes it again", name)
		}
		editor := NewTree().Edit()
		editor.Find(name)
		if e, err := editor.Add(Entity{Kind: Folder, Name: name, Parent: RootKey}); err == nil {
			if path := editor.Path(e); editor.Find(path) != e || editor.Child(editor.Root(), name) != e {
				t.Fatalf("the folder %q is not found at %q", name, path)
			}
		}
	})
}
