// Each library imports this first, so that another runtime gets the remedy and not a bare ReferenceError.
if (typeof Deno === "undefined") {
  throw new Error(
    "@tizen/dlog's libraries run on Deno only. A Node program logs by printing, when it is started as " +
      "'dlog_redirect_stdout --levels -- node app.js', and reads the output of 'dlogutil -v json'.",
  );
}
