# Prints the C++ blocks of a Markdown page.
/^```cpp$/,/^```$/{
  /^```/!p
}
