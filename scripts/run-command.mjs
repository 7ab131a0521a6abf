/** Runs `spyhop COMMAND` with the script's arguments, from the folder in which the user called npm. */
export const runCommand = async (command) => {
  if (process.env.INIT_CWD !== undefined) process.chdir(process.env.INIT_CWD)
  process.argv.splice(2, 0, command)
  await import("../dist/spyhop.js")
}
