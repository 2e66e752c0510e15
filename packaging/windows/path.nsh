; Adds a folder to the PATH of this user or of all, or removes it.
;
; NSIS's own strings end at 1,024 letters, and would cut a longer PATH short. So the value
; stays in a buffer, between two semicolons, and only Windows' functions touch it.

!include LogicLib.nsh
!include WinMessages.nsh

!define PATH_BYTES 131072  ; twice the longest that Windows allows

!define EditPath "!insertmacro EditPath"
!macro EditPath prefix action folder
  StrCpy $R0 ${action}
  StrCpy $R1 "${folder}"
  Call ${prefix}EditPath
!macroend

!macro DefineEditPath prefix
Function ${prefix}EditPath
  ${If} $MultiUser.InstallMode == AllUsers
    StrCpy $0 -2147483646  ; HKEY_LOCAL_MACHINE
    StrCpy $1 "SYSTEM\CurrentControlSet\Control\Session Manager\Environment"
  ${Else}
    StrCpy $0 -2147483647  ; HKEY_CURRENT_USER
    StrCpy $1 "Environment"
  ${EndIf}
  System::Call 'advapi32::RegCreateKeyExW(p r0, w r1, i 0, p 0, i 0, i 3, p 0, *p .r2, p 0) i .r0'
  ${If} $0 <> 0
    Return
  ${EndIf}

  ; $2 is the key, $3 the buffer, $4 the value within it, and $5 the value's type.
  System::Alloc ${PATH_BYTES}
  Pop $3
  IntPtrOp $4 $3 + 2
  System::Call 'kernel32::lstrcpyW(p r3, w ";")'
  System::Call 'advapi32::RegQueryValueExW(p r2, w "Path", p 0, *i .r5, p r4, *i 65536) i .r0'
  ${If} $0 = 2  ; there is none yet
    StrCpy $5 2  ; REG_EXPAND_SZ
  ${ElseIf} $0 <> 0
    Goto done
  ${EndIf}
  System::Call 'kernel32::lstrlenW(p r4) i .r0'
  ${If} $0 > 0
    System::Call 'kernel32::lstrcatW(p r3, w ";")'
  ${EndIf}

  StrCpy $1 ";$R1;"  ; passed by register, as a folder's name may hold a quote
  System::Call 'shlwapi::StrStrIW(p r3, w r1) p .r6'
  ${If} $R0 == add
  ${AndIf} $6 P= 0
    StrCpy $1 "$R1;"
    System::Call 'kernel32::lstrcatW(p r3, w r1)'
  ${ElseIf} $R0 == remove
  ${AndIf} $6 P<> 0
    StrLen $0 ";$R1"
    IntOp $0 $0 * 2
    IntPtrOp $7 $6 + $0
    System::Call 'kernel32::lstrlenW(p r7) i .r0'
    IntOp $0 $0 * 2
    IntOp $0 $0 + 2
    System::Call 'kernel32::RtlMoveMemory(p r6, p r7, p r0)'
  ${Else}
    Goto done
  ${EndIf}

  ; The last semicolon becomes the value's end.
  System::Call 'kernel32::lstrlenW(p r4) i .r0'
  ${If} $0 = 0
    System::Call 'advapi32::RegDeleteValueW(p r2, w "Path")'
  ${Else}
    IntOp $0 $0 * 2
    IntPtrOp $7 $3 + $0
    System::Call '*$7(&i2 0)'
    System::Call 'advapi32::RegSetValueExW(p r2, w "Path", i 0, i r5, p r4, i r0)'
  ${EndIf}
  SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=2000

done:
  System::Free $3
  System::Call 'advapi32::RegCloseKey(p r2)'
FunctionEnd
!macroend
