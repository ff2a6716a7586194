-- A user's session, through Neovim's own commands. It writes what it saw to seen.json.
local seen = {}

local function await(what, condition)
  assert(vim.wait(120000, condition, 10), "waited in vain for " .. what)
end

local function line(number)
  return vim.fn.getline(number)
end

local function lens_title()
  local lens = vim.lsp.codelens.get(vim.api.nvim_get_current_buf())[1]
  return lens and lens.command.title or ""
end

local function session()
  await("the error", function() return #vim.diagnostic.get(0) > 0 end)
  local problem = vim.diagnostic.get(0)[1]
  seen.marked, seen.message = line(problem.lnum + 1):sub(problem.col + 1, problem.end_col), problem.message

  vim.ui.select = function(choices, _, choose) choose(choices[1], 1) end
  vim.api.nvim_win_set_cursor(0, { problem.lnum + 1, problem.col })
  vim.lsp.buf.code_action()
  await("the fix", function() return #vim.diagnostic.get(0) == 0 end)

  vim.api.nvim_win_set_cursor(0, { problem.lnum + 1, problem.col })
  vim.lsp.buf.definition()
  await("the jump", function() return vim.fn.line(".") == 1 end)
  seen.definition = vim.api.nvim_win_get_cursor(0)

  vim.lsp.buf.rename("clé")
  await("the new name", function() return line(3):find("clé") ~= nil end)
  local format = vim.lsp.buf.format or vim.lsp.buf.formatting
  format()
  await("the layout", function() return line(1) == "prop clé;" end)
  vim.cmd("write")

  vim.lsp.codelens.refresh()
  await("the lens", function() return lens_title() == "Verify" end)
  vim.api.nvim_win_set_cursor(0, { 3, 0 })
  vim.lsp.codelens.run()
  await("the verdict", function() return #vim.diagnostic.get(0) > 0 end)
  await("the new lens", function()
    vim.lsp.codelens.refresh()
    return lens_title():find("true") ~= nil
  end)
  seen.lens = lens_title():gsub(" %(.*", "")
  vim.fn.writefile({ vim.fn.json_encode(seen) }, "seen.json")
end

local succeeded, failure = pcall(session)
io.stderr:write(failure or "")
vim.cmd(succeeded and "qall!" or "cquit")
