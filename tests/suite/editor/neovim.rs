//! The server under headless Neovim, set up by the lines in the manual.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::{BINARY, Folder, Output, project, read, tool};

#[test]
fn neovim_finds_and_mends_an_error_renames_formats_and_verifies() {
    let Some(neovim) = tool("KLTSYM_NEOVIM", "nvim", "testing the language server in a real editor") else { return };
    let (folder, manual) = (Folder::new(), read(project("docs/editors.md")));
    folder.write("init.lua", manual.split("```lua\n").nth(1).unwrap().split("```").next().unwrap());
    folder.write("session.lua", include_str!("neovim.lua"));
    folder.write(
        "my model.pa",
        "prop  secret;\r\nagent Ann observes secret;\r\n/* 🙂 */ check sees: Kw[Ann] secert;\r\n",
    );
    let paths = std::env::var_os("PATH").unwrap_or_default();
    let paths = [std::path::Path::new(BINARY).with_file_name("")].into_iter().chain(std::env::split_paths(&paths));
    let mut command = Command::new(neovim);
    command.args(["--headless", "-n", "-i", "NONE", "-u", "init.lua", "my model.pa", "-c", "luafile session.lua"]);
    command.current_dir(folder.path("")).env("PATH", std::env::join_paths(paths).unwrap()).stdin(Stdio::null());
    command.envs(
        ["XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"].map(|name| (name, folder.path(""))),
    );
    Output::of(command.output().unwrap()).exits(0);
    let expected = json!({
        "marked": "secert",
        "message": "unknown name `secert`\nhelp: did you mean `secret`?",
        "definition": [1, 6],
        "lens": "✓ true, as expected",
    });
    assert_eq!(serde_json::from_str::<Value>(&folder.read("seen.json")).unwrap(), expected);
    assert_eq!(
        folder.read("my model.pa"),
        "prop clé;\r\nagent Ann observes clé;\r\n/* 🙂 */ check sees: Kw[Ann] clé;\r\n"
    );
}
