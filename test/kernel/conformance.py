"""The checks of jupyter_kernel_test. Only the pager is left out: help is shown as an output, which reports keep."""

import unittest

import jupyter_kernel_test


class Survlab(jupyter_kernel_test.KernelTests):
    kernel_name = "survlab"
    language_name = "typescript"
    file_extension = ".ts"
    code_hello_world = "console.log('hello, world')"
    code_stderr = "console.error('oops')"
    completion_samples = [{"text": "splitTrain", "matches": {"splitTrainTest"}}]
    complete_code_samples = ["1", "const a = { b: 2 };", "%pwd"]
    incomplete_code_samples = ["function f() {", "`open"]
    invalid_code_samples = ["const = )"]
    code_generate_error = "throw new Error('oops')"
    code_execute_result = [{"code": "6 * 7", "result": "42"}, {"code": "'a' + 'b'", "result": "'ab'"}]
    code_display_data = [{"code": "display.html('<b>x</b>')", "mime": "text/html"}]
    code_history_pattern = "6 *"
    supported_history_operations = ("tail", "range", "search")
    code_inspect_sample = "fitModel"
    code_clear_output = "clearOutput()"


if __name__ == "__main__":
    unittest.main(verbosity=2)
