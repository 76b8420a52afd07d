//! Tree patterns against a naive matcher, and XML and JSON as people write them.

#[cfg(feature = "matchers")]
mod in_memory;
mod model;

use fastrand::Rng;
use sufdex::tree::Pattern;
use sufdex::{FreshIndex, Index, Options, SearchOptions};
use tempfile::TempDir;

use model::{Tree, fits};

fn tree_index(options: Options) -> (TempDir, Index) {
    let folder = tempfile::tempdir().unwrap();
    let options = options.trees(true).background(false).durable(false);
    let index = options.create(folder.path()).unwrap();
    (folder, index)
}

fn add(index: &Index, name: &str, source: impl AsRef<[u8]>) -> sufdex::Result<()> {
    let mut batch = index.batch()?;
    batch.add_tree(name, source.as_ref())?;
    batch.commit().map(drop)
}

fn index_of(source: impl AsRef<[u8]>) -> (TempDir, Index) {
    let (folder, index) = tree_index(Options::new());
    add(&index, "a", source).unwrap();
    index.flush().unwrap();
    (folder, index)
}

fn count(index: &Index, pattern: &str) -> u64 {
    index
        .count_nodes(&Pattern::parse(pattern).unwrap())
        .unwrap()
        .value
}

/// The line and the term of each match.
fn found(index: &Index, pattern: &str) -> Vec<(u64, String)> {
    let nodes = index.find_nodes(&Pattern::parse(pattern).unwrap()).unwrap();
    nodes
        .map(Result::unwrap)
        .map(|it| (it.line, it.term().unwrap().value))
        .collect()
}

fn term_of(source: impl AsRef<[u8]>) -> Result<String, String> {
    let (_folder, index) = tree_index(Options::new());
    add(&index, "a", source).map_err(|error| error.to_string())?;
    let term = index
        .root_node("a")
        .unwrap()
        .value
        .unwrap()
        .term()
        .unwrap()
        .value;
    assert_eq!(
        count(&index, &term),
        u64::from(!term.contains('\u{fffd}')),
        "{term}"
    );
    Ok(term)
}

/// Examples 1 and 2 of Milík's thesis, with the subtree jump table of its figure 3.3.
#[test]
fn the_thesis_examples_hold() {
    let (_folder, index) =
        index_of("<a>\n<a>\n<a>\n<a/>\n<b/>\n<c/></a>\n<b/>\n<c/></a>\n<b/>\n<c/></a>");
    let size = |term: &str| term.matches(char::is_alphabetic).count() as u64;
    let ranges = |pattern| {
        Vec::from_iter(
            found(&index, pattern)
                .iter()
                .map(|it| (it.0, it.0 + size(&it.1))),
        )
    };
    let jumps = ranges("_").into_iter().map(|range| range.1);
    assert!(jumps.eq([11, 9, 7, 5, 6, 7, 8, 9, 10, 11]));
    let mut occurrences = ranges("a(_, b, c)");
    occurrences.sort_unstable();
    assert_eq!(occurrences, [(1, 11), (2, 9), (3, 7)]);
    assert_eq!(ranges("a(a, b, c)"), [(3, 7)]);
    assert_eq!(count(&index, "a(_, b)"), 0);
}

#[test]
fn random_patterns_match_what_a_naive_matcher_finds_through_updates() {
    for seed in 0..25 {
        let rng = &mut Rng::with_seed(seed);
        let (_folder, index) = tree_index(
            Options::new()
                .page_size(1024)
                .compress_text(rng.bool())
                .fresh_index(FreshIndex::SuffixArray)
                .eager_fresh_index(rng.bool()),
        );
        let mut trees = std::collections::BTreeMap::new();
        for _ in 0..8 {
            let (name, mut xml, size) = (
                rng.u32(..5).to_string(),
                String::new(),
                [1, 20, 600][rng.usize(..3)],
            );
            let tree = Tree::random(rng, size, &mut xml, &mut 1);
            add(&index, &name, xml).unwrap();
            trees.insert(name, tree);
            match rng.u32(..4) {
                0 => index.compact().unwrap(),
                1 => index.flush().unwrap(),
                _ => {}
            }
        }
        index.verify().unwrap();
        let nodes = Vec::from_iter(
            trees
                .iter()
                .flat_map(|(name, tree)| tree.subtrees().into_iter().map(move |it| (name, it))),
        );
        for round in 0..40 {
            let chance = [0.0, 0.2, 0.6][rng.usize(..3)];
            let pattern = [match round {
                0 => Tree::leaf("_", 0),
                1..5 => rng.choice(trees.values()).unwrap().blurred(rng, 0.6, true),
                _ => rng.choice(&nodes).unwrap().1.blurred(rng, chance, true),
            }];
            let matching = nodes
                .iter()
                .filter(|node| fits(&pattern, std::slice::from_ref(node.1)));
            let mut wanted = Vec::from_iter(
                matching.map(|(name, it)| (name.as_bytes().to_vec(), it.line, it.term())),
            );
            let term = pattern[0].term();
            let hits = index
                .find_nodes(&Pattern::parse(&term).unwrap())
                .unwrap()
                .map(Result::unwrap);
            let mut hits = Vec::from_iter(hits.map(|it| {
                (
                    it.document.name().to_vec(),
                    it.line,
                    it.term().unwrap().value,
                )
            }));
            hits.sort();
            wanted.sort();
            assert!(hits == wanted, "seed {seed}: {term:.200}");
            assert_eq!(count(&index, &term), wanted.len() as u64);
        }
    }
}

#[test]
fn a_query_starts_from_its_rarest_part_wherever_that_is() {
    let row = |n| {
        format!(
            "<row kind='plain'><id>{n}</id><tags><tag>common</tag><tag>t{}</tag></tags></row>\n",
            n % 7919
        )
    };
    let xml = format!(
        "<table>\n{}</table>",
        (0..60_000).map(row).collect::<String>()
    );
    let (_folder, index) = index_of(&xml);
    assert!(index.info().disk_bytes < xml.len() as u64);
    let cases = [
        (r#"tags(tag("common"), tag("t77"))"#, 8, 3),
        (r#"row(@kind("plain"), id("41234"), _)"#, 1, 8),
        (r#"row(..., tags(tag("common"), ..., tag("t77")))"#, 8, 25),
        (r#"table(row(_, id("0"), _), ...)"#, 1, 12),
    ];
    for (pattern, nodes, most_reads) in cases {
        index.clear_pool();
        let answer = index
            .count_nodes(&Pattern::parse(pattern).unwrap())
            .unwrap();
        assert_eq!(answer.value, nodes, "{pattern}");
        assert!(
            answer.io.pages_read() <= most_reads,
            "{pattern}: {:?}",
            answer.io
        );
    }
    assert_eq!(found(&index, r#"row(_, id("41234"), _)"#)[0].0, 41_236);
}

#[test]
fn ordinary_xml_and_json_become_the_trees_of_the_model() {
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let doctype = r#"<!DOCTYPE a SYSTEM "never-read.dtd" [ <!-- it's > here -->
        <!ELEMENT a (#PCDATA|b)*> <!ENTITY who "w&#38;#38;<b>&inner;</b>"> <!ENTITY inner 'x>'>
        <!ENTITY inner "late"> <!ENTITY % parameter "unused">
        <!ATTLIST a lang CDATA "en" kind (p | q) #IMPLIED> ]><a kind=" p " v="&inner;">&who;</a>"#;
    let cases: [(&[u8], _); 14] = [
        (b"<a z=' 1\r\n2&#10;' b=\"\"> x <!-- c --> y<?p?>&amp;<![CDATA[<z> ]]>\r\n<b/></a>", r#"a(@b(""), @z(" 1 2\n"), "x  y&<z>", b)"#),
        (b"<p:a xmlns:p='u'>a\r\nb</p:a>\n<!-- end -->", r#"p:a(@xmlns:p("u"), "a\nb")"#),
        (doctype.as_bytes(), r#"a(@kind("p"), @lang("en"), @v("x>"), "w&", b("x>"))"#),
        (b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xe9</a>", r#"a("é")"#),
        (b"<?xml version=\"1.0\" encoding = \"Shift_JIS\"?><a>\x88\x9f</a>", r#"a("亜")"#),
        (&utf16("\u{feff}<?xml version='1.0' encoding='UTF-16'?><é/>"), "é"),
        (&utf16("<?xml version='1.0' encoding='UTF-16'?><é/>"), "é"),
        (b"\xef\xbb\xbf<_/>", r#""_"()"#),
        (b"{\r\n \"b\": [1.50, true, null, {}, []],\n \"a key\": \"\\u00e9\\n\", \"\": {\"b\":0,\"a\":0}\n}\n", r#"{}(""({}(a(0), b(0))), "a key"("é\n"), b([](1.50, true, null, {}, [])))"#),
        (br#"{"k": 1, "k": 0}"#, "{}(k(1), k(0))"),
        (br#" "alone" "#, r#""alone""#),
        (b"-3", "-3"),
("<?xml-stylesheet encoding='latin1'?><é/>".as_bytes(), "é"),
        (b"[\"\xf8\xfa\"]", "[](\"\u{fffd}\u{fffd}\")"),
    ];
    for (source, term) in cases {
        assert_eq!(term_of(source).as_deref(), Ok(term));
    }
    let (_folder, index) = index_of("{\"b\": [\n1,\n{\"y\": 2,\n\"x\": \"\"}],\n\"a\": 1}");
    let in_entity = index_of("<!DOCTYPE a [<!ENTITY e '\n\nhi'>]>\n<a>&e;</a>");
    assert_eq!(found(&in_entity.1, "\"hi\"")[0].0, 4);
    assert_eq!(found(&index, "1"), [(5, "1".into()), (2, "1".into())]);
    assert_eq!(
        found(&index, r#"{"x": "", "y": 2}"#),
        [(3, r#"{}(x(""), y(2))"#.into())]
    );
    assert_eq!(
        count(
            &index_of("<r><a c='1' b='2'> t </a></r>").1,
            "<a b='2' c='1'>t</a>"
        ),
        1
    );
}

#[test]
fn xhtml_has_its_entities_where_the_doctype_names_it() {
    let strict = r#"PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN" "strict.dtd""#;
    let page = |doctype: &str, body: &str| term_of(format!("<!DOCTYPE p {doctype}>{body}"));
    for doctype in [
        strict,
        "PUBLIC '-//W3C//DTD XHTML 1.1 plus MathML 2.0//EN' 'a.dtd'",
        "PUBLIC '-//WAPFORUM//DTD XHTML Mobile 1.2//EN' 'a.dtd' []",
        "SYSTEM 'DTD/xhtml1-transitional.dtd'",
    ] {
        let body = "<p t='&euro;&Uuml;'>&nbsp;M&uuml;ller &lang;&rang;&Afr;&nvlt;</p>";
        let term = "p(@t(\"€Ü\"), \"\u{a0}Müller \u{2329}\u{232a}\u{1d504}<\u{20d2}\")";
        assert_eq!(page(doctype, body).as_deref(), Ok(term));
    }
    let own = format!("{strict} [<!ENTITY uuml 'ue'><!ENTITY e '&szlig;'>]");
    assert_eq!(page(&own, "<p>&uuml;&e;</p>").unwrap(), r#"p("ueß")"#);
    let error = page(strict, "<p>&nope;</p>").unwrap_err();
    assert!(error.contains("&nope; is not declared in the file, and is no entity of XHTML"));
    for doctype in [
        "",
        "SYSTEM 'xhtml/other.dtd'",
        "[<!ENTITY e 'xhtml1-strict.dtd'>]",
        &format!("{strict} [%other;<!ENTITY uuml 'ue'>]"),
    ] {
        let error = page(doctype, "<p>&uuml;</p>").unwrap_err();
        assert!(error.contains("&uuml; is not declared"), "{error}");
    }
}

#[test]
fn declarations_after_a_parameter_entity_count_in_a_file_that_stands_alone() {
    let file = |standalone: &str, body: &str| {
        let subset = "<!ENTITY % p ''> %p; <!ATTLIST a k CDATA 'v'>%p;<!ENTITY e 'x'>";
        term_of(format!(
            "<?xml version='1.0' {standalone}?><!DOCTYPE a [{subset}]>{body}"
        ))
    };
    for yes in [
        "standalone='yes'",
        "encoding=\"latin1\" standalone = \"yes\" ",
    ] {
        assert_eq!(file(yes, "<a>&e;</a>").unwrap(), r#"a(@k("v"), "x")"#);
    }
    for no in ["", "standalone='no'"] {
        assert_eq!(file(no, "<a/>").unwrap(), "a");
    }
}

#[test]
fn malformed_input_is_refused_with_its_place_and_cause() {
    let laughs: String = (1..12)
        .map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10)))
        .collect();
    let laughs = |body: &str| format!("<!DOCTYPE a [<!ENTITY e0 ''>{laughs}]>{body}");
    let cases: [(&[u8], _); 26] = [
        (b"<a>\n  <b></a>", "a:2: not valid XML at column 6"),
        (
            b"<a>\n<b>",
            "a:2: not valid XML at column 4: the file ends within an element",
        ),
        (b"<a/><b/>", "column 5: there is a second root"),
        (b"<a/>x", "outside the root"),
        (b"<a b='1' b='2'/>", "the attribute b comes twice"),
        (b"<a b=1/>", "a:1: not valid XML at column 1"),
        (b"<a b='<'/>", "holds '<'"),
        (b"<1/>", "is not a name"),
        (b"<a b='1'c='2'/>", "without a space"),
        (b"<!DOCTYPE a><!DOCTYPE a><a/>", "repeated or out of place"),
        (b"<a/>&#32;", "outside the root"),
        (b"<a>a&b</a>", "write &amp;"),
        (b"<a>\r\r\n\r<b></a>", "a:4: "),
        (
            b"<!DOCTYPE a [%other;<!ENTITY e 'y'>]><a>&e;</a>",
            "&e; is not declared",
        ),
        (b"[01]", "'01' at column 2"),
        (b"<a>\xff</a>", "a:1: not valid XML at column 4"),
        (b"<a>a & b</a>", "not valid XML at column 6"),
        (b"<a>&nbsp;</a>", "&nbsp; is not declared"),
        (
            b"<!DOCTYPE a [<!ENTITY e SYSTEM 'other.xml'>]><a>&e;</a>",
            "external entity",
        ),
        (
            b"<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>",
            "over 40 entities",
        ),
        (
            &laughs("<a>&e11;</a>").into_bytes(),
            "entities expand to over 8 MiB",
        ),
        (
            &laughs("<a b='&e11;'/>").into_bytes(),
            "entities expand to over 8 MiB",
        ),
        (
            b"<?xml version='1.0' encoding='nope'?><a/>",
            "unknown encoding",
        ),
        (
            b"{\"a\": [1,\n  2,]}",
            "a:2: not valid JSON: expected a value at column 5",
        ),
        (b"{}\n{}", "a:2: not valid JSON: expected the end"),
        (b" \n", "neither XML nor JSON"),
    ];
    for (source, cause) in cases {
        let error = term_of(source).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    let patterns = [
        (
            "a(b c)",
            "line 1 of the tree pattern: expected `,` or `)` at column 5",
        ),
        ("a(b,\n)", "line 2 of the tree pattern: expected a label"),
        ("a(\"b", "a closing quote at column 5"),
        ("_(a)", "expected the end at column 2"),
        ("...", "has no parent"),
        ("<a><b></a>", "not valid XML at column 7"),
        ("{\"a\" 1}", "column 6"),
        (&"a(".repeat(5000), "nested over 200 deep"),
    ];
    for (pattern, cause) in patterns {
        let error = Pattern::parse(pattern).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn deep_trees_and_many_wildcards_take_no_stack_and_no_blow_up() {
    let (_folder, index) = index_of("<a>".repeat(90_000) + &"</a>".repeat(90_000));
    assert_eq!(count(&index, "a(a(a(_)))"), 89_997);
    assert_eq!(found(&index, "a(a)"), [(1, "a(a)".into())]);
    assert_eq!(
        count(
            &index_of("[".repeat(90_000) + &"]".repeat(90_000)).1,
            "[]([])"
        ),
        1
    );
    for too_deep in ["<a>", "["] {
        assert!(
            term_of(too_deep.repeat(100_001))
                .unwrap_err()
                .contains("nested over 100000 deep")
        );
    }
    let (_folder, index) = index_of(format!("<r><c/>{}</r>", "<a/>".repeat(3000)));
    assert_eq!(
        count(&index, &format!("r({}..., c)", "..., a, ".repeat(100))),
        0
    );
    assert_eq!(
        count(&index, &format!("r(c, {}...)", "..., a, ".repeat(100))),
        1
    );
}

#[test]
fn each_kind_of_index_refuses_the_others_documents_and_queries() {
    let (trees_folder, trees) = index_of("<a/>");
    let search = SearchOptions::new().build(["a"]).unwrap();
    let text_folder = tempfile::tempdir().unwrap();
    let text = Index::create(text_folder.path()).unwrap();
    let errors = [
        trees.count("a").err(),
        trees.locate("a").err(),
        trees.search(&search).err(),
        trees.next_bytes("a").err(),
        trees.overlap("a", 1).err(),
        trees.add("b", "text").err(),
        text.attach([trees_folder.path()]).err(),
        Options::new()
            .trees(false)
            .open_read_only(trees_folder.path())
            .err(),
    ];
    for error in errors {
        assert!(error.unwrap().to_string().contains("holds trees"));
    }
    let pattern = Pattern::parse("a").unwrap();
    for error in [
        text.count_nodes(&pattern).err(),
        add(&text, "b", "<a/>").err(),
        trees.attach([text_folder.path()]).err(),
    ] {
        assert!(error.unwrap().to_string().contains("holds text"));
    }
}
