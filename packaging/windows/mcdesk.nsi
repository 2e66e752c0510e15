; The installer for Windows. installers/windows.py gives it the names in capitals that it lacks.
;
;   setup.exe [/S] [/AllUsers | /CurrentUser] [/D=folder]

Unicode true
ManifestDPIAware true
SetCompressor /SOLID lzma

!define KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\mcdesk"
; With _?= it cannot delete itself. This name lets the next install tell it from another program's.
!define UNINSTALLER "uninstall-mcdesk.exe"
!define NO_FOLDER_GIVEN "\mcdesk"

; Exit codes. NSIS itself uses 1 for Cancel, and 2 for a file that cannot be written.
!define STILL_RUNNING 3
!define NOT_ALLOWED 5
!define UNSUITABLE 6

!define MULTIUSER_EXECUTIONLEVEL Highest
!define MULTIUSER_MUI
!define MULTIUSER_NOUNINSTALL
!define MULTIUSER_INSTALLMODE_COMMANDLINE
!define MULTIUSER_INSTALLMODE_FUNCTION KeepGivenFolder
!define MULTIUSER_INSTALLMODE_INSTDIR "mcdesk"
!define MULTIUSER_INSTALLMODE_INSTDIR_REGISTRY_KEY "${KEY}"
!define MULTIUSER_INSTALLMODE_INSTDIR_REGISTRY_VALUENAME "InstallLocation"
!define MULTIUSER_INSTALLMODE_DEFAULT_REGISTRY_KEY "${KEY}"
!define MULTIUSER_INSTALLMODE_DEFAULT_REGISTRY_VALUENAME "InstallLocation"
!define MULTIUSER_USE_PROGRAMFILES64
!include MultiUser.nsh
!include x64.nsh
!include path.nsh

Name "mcdesk ${VERSION}"
BrandingText "mcdesk ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "${NO_FOLDER_GIVEN}"  ; Browse adds its last part to the folder that is picked
AllowSkipFiles off
VIProductVersion "${VERSION_NUMBERS}"
VIAddVersionKey ProductName "mcdesk"
VIAddVersionKey FileDescription "mcdesk installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey ProductVersion "${VERSION}"
VIAddVersionKey LegalCopyright "${COPYRIGHT}"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_LICENSEPAGE_TEXT_TOP "mcdesk is free software, and so is what it is built on."
!define MUI_LICENSEPAGE_TEXT_BOTTOM "These files are installed in the folder 'licences'."
!define MUI_LICENSEPAGE_BUTTON "$(^NextBtn)"
!define MUI_PAGE_HEADER_TEXT "Licences"
!define MUI_PAGE_HEADER_SUBTEXT "A workbench for Monte Carlo integration"
!insertmacro MUI_PAGE_LICENSE "${FROZEN}\licences\README.txt"
!insertmacro MULTIUSER_PAGE_INSTALLMODE
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
; It does not offer to start mcdesk, which would inherit the installer's rights.
!define MUI_FINISHPAGE_TEXT "mcdesk is now in the Start menu."
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

Var GivenFolder
Var OldFolder

!macro Refuse code text
  MessageBox MB_OK|MB_ICONSTOP "${text}" /SD IDOK
  SetErrorLevel ${code}
  Quit
!macroend

!macro NeedAdministrator
  UserInfo::GetAccountType
  Pop $0
  ${If} $0 != "Admin"
    !insertmacro Refuse ${NOT_ALLOWED} "Only an administrator can do this for all users."
  ${EndIf}
!macroend

; Windows lets nobody write to a program that is running, in any user's session.
!macro WaitUntilClosed program
  ${DoWhile} ${FileExists} "${program}"
    ClearErrors
    FileOpen $0 "${program}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
        "mcdesk is running. Close it for every user, and try again." /SD IDCANCEL IDCANCEL`
      SetErrorLevel ${STILL_RUNNING}
      Quit
    ${EndIf}
  ${Loop}
!macroend

!macro WaitForFolder folder
  !insertmacro WaitUntilClosed "${folder}\mcdesk.exe"
  !insertmacro WaitUntilClosed "${folder}\mcdeskw.exe"
!macroend

; Only what was installed.
!macro RemoveProgram folder
  RMDir /r "${folder}\_internal"
  RMDir /r "${folder}\licences"
  Delete "${folder}\mcdesk.exe"
  Delete "${folder}\mcdeskw.exe"
  Delete "${folder}\${UNINSTALLER}"
!macroend

!insertmacro DefineEditPath ""
!insertmacro DefineEditPath "un."

Function .onInit
  ${IfNot} ${RunningX64}
  ${OrIfNot} ${AtLeastWin10}
    !insertmacro Refuse ${UNSUITABLE} "mcdesk needs Windows 10 or newer, with 64 bits."
  ${EndIf}
  SetRegView 64
  StrCpy $GivenFolder $INSTDIR
  ; MultiUser.nsh refuses this too, but with a box that would hang a silent install.
  ${GetParameters} $0
  ClearErrors
  ${GetOptions} $0 "/AllUsers" $1
  ${IfNot} ${Errors}
    !insertmacro NeedAdministrator
  ${EndIf}
  !insertmacro MULTIUSER_INIT
FunctionEnd

Function KeepGivenFolder
  ${If} $GivenFolder != "${NO_FOLDER_GIVEN}"
    StrCpy $INSTDIR $GivenFolder
  ${EndIf}
FunctionEnd

Section
  ${IfNot} ${FileExists} "$INSTDIR\mcdesk.exe"
    ${If} ${FileExists} "$INSTDIR\_internal"
    ${OrIf} ${FileExists} "$INSTDIR\licences"
      !insertmacro Refuse ${UNSUITABLE} "$INSTDIR holds another program's files. Choose another folder."
    ${EndIf}
  ${EndIf}
  !insertmacro WaitForFolder $INSTDIR

  ; Before the old version goes, so that a folder that cannot be written costs nothing.
  CreateDirectory $INSTDIR
  ClearErrors
  GetTempFileName $0 $INSTDIR
  ${If} ${Errors}
    !insertmacro Refuse ${NOT_ALLOWED} "$INSTDIR cannot be written to. Choose another folder."
  ${EndIf}
  Delete $0

  ReadRegStr $OldFolder SHCTX "${KEY}" "InstallLocation"
  ${If} $OldFolder != ""
  ${AndIf} $OldFolder != $INSTDIR
    ${If} ${FileExists} "$OldFolder\mcdesk.exe"
      !insertmacro WaitForFolder $OldFolder
      !insertmacro RemoveProgram $OldFolder
      RMDir $OldFolder  ; if it is empty
    ${EndIf}
    ${EditPath} "" remove $OldFolder
  ${EndIf}
  !insertmacro RemoveProgram $INSTDIR  ; a library of an older version must not be found

  SetOutPath $INSTDIR
  File "${FROZEN}\mcdesk.exe"  ; first, as it marks the folder as ours if the rest is cut short
  File /r /x mcdesk.exe "${FROZEN}\*"
  WriteUninstaller "$INSTDIR\${UNINSTALLER}"
  CreateShortcut /NoWorkingDir "$SMPROGRAMS\mcdesk.lnk" "$INSTDIR\mcdeskw.exe" "" "" 0 SW_SHOWNORMAL "" \
      "A workbench for Monte Carlo integration"

  WriteRegStr SHCTX "${KEY}" "DisplayName" "mcdesk"
  WriteRegStr SHCTX "${KEY}" "DisplayVersion" "${VERSION}"
  WriteRegStr SHCTX "${KEY}" "DisplayIcon" "$INSTDIR\mcdeskw.exe"
  WriteRegStr SHCTX "${KEY}" "Publisher" "${AUTHORS}"
  WriteRegStr SHCTX "${KEY}" "InstallLocation" $INSTDIR
  WriteRegStr SHCTX "${KEY}" "UninstallString" '"$INSTDIR\${UNINSTALLER}"'
  WriteRegStr SHCTX "${KEY}" "QuietUninstallString" '"$INSTDIR\${UNINSTALLER}" /S'
  WriteRegDWORD SHCTX "${KEY}" "EstimatedSize" ${KILOBYTES}
  WriteRegDWORD SHCTX "${KEY}" "NoModify" 1
  WriteRegDWORD SHCTX "${KEY}" "NoRepair" 1
  ${EditPath} "" add $INSTDIR

  ; Any user may create a file in ProgramData, so it is there first, and the administrator's.
  ${If} $MultiUser.InstallMode == AllUsers
    SetOutPath "$APPDATA\mcdesk"
    SetOverwrite off
    File "..\settings.toml"
    SetOverwrite lastused
  ${EndIf}
SectionEnd

Function un.onInit
  SetRegView 64
  ReadRegStr $0 HKLM "${KEY}" "InstallLocation"
  ${If} $0 == $INSTDIR
    !insertmacro NeedAdministrator
    StrCpy $MultiUser.InstallMode AllUsers
    SetShellVarContext all
  ${EndIf}
FunctionEnd

Section Uninstall
  ${If} ${FileExists} "$INSTDIR\mcdesk.exe"
    !insertmacro WaitForFolder $INSTDIR
    !insertmacro RemoveProgram $INSTDIR
    RMDir $INSTDIR  ; if it is empty
  ${EndIf}
  ReadRegStr $0 SHCTX "${KEY}" "InstallLocation"
  ${If} $0 == $INSTDIR
    Delete "$SMPROGRAMS\mcdesk.lnk"
    DeleteRegKey SHCTX "${KEY}"
  ${EndIf}
  ${EditPath} "un." remove $INSTDIR
SectionEnd
